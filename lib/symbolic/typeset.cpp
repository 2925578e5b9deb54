#include "modegrid/symbolic/typeset.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <boost/algorithm/string/replace.hpp>

namespace modegrid::symbolic {

namespace {

using Rank = Typeset::Rank;

Typeset operator+(const Typeset& a, const Typeset& b) {
  return {a.text + b.text, a.latex + b.latex, a.mathml + b.mathml};
}

Typeset ranked(Rank rank, const Typeset& a, bool negative = false) {
  return {a.text, a.latex, "<mrow>" + a.mathml + "</mrow>", rank, negative};
}

Typeset minus() { return {"-", "-", "<mo>&#x2212;</mo>"}; }

/// In brackets unless it binds at least as tightly as `least`.
Typeset at_least(Rank least, const Typeset& a) {
  Typeset shown = with_sign(a);
  if (shown.rank >= least) return shown;
  return ranked(Rank::atom, Typeset{"(", "\\left(", "<mo>(</mo>"} + shown +
                                Typeset{")", "\\right)", "<mo>)</mo>"});
}

Typeset joined(const std::vector<Typeset>& parts, const Typeset& between) {
  Typeset whole;
  for (const Typeset& part : parts) whole = &part == parts.data() ? part : whole + between + part;
  return whole;
}

/// The sum, or its negative, with a positive term in front if it has one.
Typeset led_by_plus(std::vector<Typeset> terms, bool negate) {
  for (Typeset& term : terms) term.negative = term.negative != negate;
  const auto positive = std::ranges::find(terms, false, &Typeset::negative);
  if (positive != terms.end()) std::rotate(terms.begin(), positive, positive + 1);
  return sum(terms);
}

bool is_mostly_negative(const Typeset& a) {
  return 2 * std::ranges::count(a.terms, true, &Typeset::negative) > std::ssize(a.terms);
}

Typeset multiplied(std::vector<Typeset> factors) {
  if (factors.size() < 2) return factors.empty() ? digits("1") : factors[0];
  for (Typeset& factor : factors) factor = at_least(Rank::product, factor);
  return ranked(Rank::product, joined(factors, {"*", "\\,", "<mspace width=\"0.17em\"></mspace>"}));
}

Typeset fraction(const Typeset& top, const Typeset& bottom) {
  return {at_least(Rank::product, top).text + "/" + at_least(Rank::power, bottom).text,
          fmt::format("\\frac{{{}}}{{{}}}", top.latex, bottom.latex),
          "<mfrac>" + top.mathml + bottom.mathml + "</mfrac>", Rank::product};
}

std::optional<Typeset> greek(const std::string& name) {
  // In the order of their code points, from U+03B1.
  static const std::vector<std::string> names{
      "alpha", "beta",   "gamma",   "delta", "epsilon", "zeta", "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",      "",     "pi",   "rho",   "",
      "sigma", "tau",    "upsilon", "phi",   "chi",     "psi",  "omega"};
  const auto found = std::ranges::find(names, name == "eps" ? "epsilon" : name);
  if (found == names.end() || name.empty()) return std::nullopt;
  return Typeset{name, *found == "epsilon" ? "\\varepsilon" : "\\" + name,
                 fmt::format("<mi>&#x{:x};</mi>", 0x3b1 + (found - names.begin()))};
}

}  // namespace

Typeset digits(const std::string& number) { return {number, number, "<mn>" + number + "</mn>"}; }

Typeset letter(const std::string& name) {
  if (const auto found = greek(name)) return *found;
  if (name.size() == 1) return {name, name, "<mi>" + name + "</mi>"};
  const std::size_t split = name.find_first_of("_0123456789");
  if (split != std::string::npos && split > 0) {
    const std::string index = name.substr(name[split] == '_' ? split + 1 : split);
    const Typeset base = letter(name.substr(0, split));
    const bool is_number = index.find_first_not_of("0123456789") == std::string::npos;
    if (!index.empty() && index.find('_') == std::string::npos)
      return {name, fmt::format("{}_{{{}}}", base.latex, index),
              "<msub>" + base.mathml +
                  (is_number ? digits(index).mathml : "<mi class=\"name\">" + index + "</mi>") +
                  "</msub>"};
  }
  return {name, "\\mathit{" + boost::replace_all_copy(name, "_", "\\_") + "}",
          "<mi class=\"name\">" + name + "</mi>"};
}

Typeset upright(const std::string& name) {
  return {name, "\\mathrm{" + name + "}", "<mi mathvariant=\"normal\">" + name + "</mi>"};
}

Typeset with_sign(const Typeset& a) {
  if (!a.negative) return a;
  if (!a.terms.empty()) return led_by_plus(a.terms, true);
  Typeset size = a;
  size.negative = false;
  return ranked(Rank::sum, minus() + at_least(Rank::product, size));
}

Typeset sum(const std::vector<Typeset>& terms) {
  if (terms.size() < 2) return terms.empty() ? digits("0") : terms[0];
  Typeset whole = with_sign(terms[0]);
  for (std::size_t i = 1; i < terms.size(); ++i) {
    Typeset size = terms[i];
    size.negative = false;
    const bool needs_brackets = terms[i].negative || size.text[0] == '-';
    const Typeset next = (terms[i].negative ? Typeset{" - ", " - ", minus().mathml}
                                            : Typeset{" + ", " + ", "<mo>+</mo>"}) +
                         (needs_brackets ? at_least(Rank::product, size) : size);
    whole.text += next.text;
    whole.latex += next.latex;
    whole.mathml += next.mathml;
  }
  whole = ranked(Rank::sum, whole);
  whole.terms = terms;
  return whole;
}

Typeset product(const std::vector<Typeset>& above, const std::vector<Typeset>& below) {
  bool negative = false;
  const auto unsigned_factors = [&](std::vector<Typeset> factors) {
    for (Typeset& factor : factors) negative = negative != std::exchange(factor.negative, false);
    std::erase_if(factors, [](const Typeset& factor) { return factor.text == "1"; });
    return factors;
  };
  auto top = unsigned_factors(above);
  auto bottom = unsigned_factors(below);
  for (auto* side : {&bottom, &top}) {
    for (Typeset& factor : *side) {
      if (factor.terms.empty()) continue;
      const bool negate = is_mostly_negative(factor) && (negative || factor.terms[0].negative);
      negative = negative != negate;
      factor = led_by_plus(factor.terms, negate);
    }
  }
  Typeset whole = bottom.empty() ? multiplied(top) : fraction(multiplied(top), multiplied(bottom));
  // A long sum reads better after a small fraction than on top of it.
  constexpr std::size_t kLong = 24;
  const auto first_long =
      std::ranges::find_if(top, [](const Typeset& factor) { return factor.text.size() > kLong; });
  if (!bottom.empty() && first_long != top.end() && multiplied(bottom).text.size() <= kLong / 2) {
    std::vector<Typeset> factors{
        fraction(multiplied({top.begin(), first_long}), multiplied(bottom))};
    factors.insert(factors.end(), first_long, top.end());
    whole = {whole.text, multiplied(factors).latex, multiplied(factors).mathml, Rank::product};
  }
  whole.negative = negative;
  return whole;
}

Typeset power(const Typeset& base, const Typeset& exponent) {
  const Typeset shown = with_sign(exponent);
  if (shown.text == "1") return base;
  if (shown.text == "1/2") return call("sqrt", {base});
  const Typeset low = at_least(Rank::atom, base);
  return {low.text + "^" + at_least(Rank::atom, exponent).text,
          fmt::format("{{{}}}^{{{}}}", low.latex, shown.latex),
          "<msup>" + low.mathml + shown.mathml + "</msup>", Rank::power};
}

Typeset call(const std::string& function, const std::vector<Typeset>& arguments) {
  std::vector<Typeset> shown;
  shown.reserve(arguments.size());
  for (const Typeset& argument : arguments)
    shown.push_back(argument.terms.empty() ? with_sign(argument)
                                           : led_by_plus(argument.terms, argument.negative));
  const Typeset inner = ranked(Rank::sum, joined(shown, {", ", ", ", "<mo>,</mo>"}));
  const std::string text = fmt::format("{}({})", function, inner.text);
  if (function == "sqrt")
    return {text, "\\sqrt{" + inner.latex + "}", "<msqrt>" + inner.mathml + "</msqrt>"};
  if (function == "abs")
    return {text, "\\left|" + inner.latex + "\\right|",
            "<mrow><mo>|</mo>" + inner.mathml + "<mo>|</mo></mrow>"};
  if (function == "exp") {
    const Typeset raised = power(upright("e"), inner);
    return {text, raised.latex, raised.mathml, Rank::power};
  }
  // Papers write the cosine of one letter without brackets.
  const bool bare = (function == "cos" || function == "sin") && shown[0].rank == Rank::atom &&
                    shown[0].text.find('(') == std::string::npos;
  const Typeset whole =
      upright(function) + (bare ? Typeset{"", "\\,", "<mspace width=\"0.17em\"></mspace>"} + inner
                                : at_least(Rank::atom, inner));
  return ranked(bare ? Rank::power : Rank::atom, {text, whole.latex, whole.mathml});
}

Typeset definitions(const std::vector<std::pair<Typeset, Typeset>>& names_and_values) {
  std::vector<Typeset> equations;
  equations.reserve(names_and_values.size());
  for (const auto& [name, value] : names_and_values)
    equations.push_back(name + Typeset{" = ", " = ", "<mo>=</mo>"} + with_sign(value));
  return ranked(Rank::sum,
                joined(equations, {"; ", ",\\quad ", "<mo>,</mo><mspace width=\"1em\"></mspace>"}));
}

Typeset bracket(const std::vector<std::vector<std::vector<Typeset>>>& planes) {
  bool commas = false;
  for (const auto& plane : planes) {
    for (const auto& row : plane) {
      for (const Typeset& entry : row) commas = commas || entry.text.find(' ') != std::string::npos;
    }
  }
  std::vector<Typeset> shown_planes;
  for (const auto& plane : planes) {
    std::vector<Typeset> rows;
    for (const auto& row : plane) {
      std::vector<Typeset> entries;
      std::ranges::transform(row, std::back_inserter(entries), with_sign);
      rows.push_back(joined(entries, {commas ? ", " : " ", " & ", "</mtd><mtd>"}));
    }
    shown_planes.push_back(joined(rows, {"; ", " \\\\ ", "</mtd></mtr><mtr><mtd>"}));
  }
  // LaTeX's bmatrix ends at ten columns.
  const std::size_t columns = planes[0][0].size();
  const bool wide = columns > 10;
  return ranked(Rank::atom,
                Typeset{"[",
                        wide ? "\\left[\\begin{array}{" + std::string(columns, 'c') + "}"
                             : "\\begin{bmatrix}",
                        "<mo>[</mo><mtable><mtr><mtd>"} +
                    joined(shown_planes,
                           {" | ", R"( \\ \hline )", "</mtd></mtr><mtr class=\"plane\"><mtd>"}) +
                    Typeset{"]", wide ? "\\end{array}\\right]" : "\\end{bmatrix}",
                            "</mtd></mtr></mtable><mo>]</mo>"});
}

Typeset scaled(const Typeset& a, const Typeset& below) {
  if (below.text == "1") return a;
  const Typeset shown = fraction(digits("1"), below) + a;
  return ranked(Rank::product, {fraction(a, below).text, shown.latex, shown.mathml});
}

}  // namespace modegrid::symbolic
