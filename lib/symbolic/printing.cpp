#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "modegrid/symbolic/exact.hpp"

namespace modegrid::symbolic {

using GiNaC::ex;
using GiNaC::numeric;

Formula to_formula(const ex& e) {
  const auto printed = [](const ex& part, bool latex) {
    std::ostringstream out;
    if (latex) out << GiNaC::latex;
    out << part;
    return out.str();
  };
  // GiNaC's order of terms changes from run to run, so sums and products are ordered here.
  if (!GiNaC::is_a<GiNaC::add>(e) && !GiNaC::is_a<GiNaC::mul>(e) && !GiNaC::is_a<GiNaC::power>(e)) {
    if (!GiNaC::is_a<GiNaC::function>(e) || e.nops() != 1)
      return {e.is_equal(GiNaC::Pi) ? "pi" : printed(e, false), printed(e, true)};
    const std::string name = GiNaC::ex_to<GiNaC::function>(e).get_name();
    const Formula inner = to_formula(e.op(0));
    return {fmt::format("{}({})", name, inner.text),
            name == "abs" ? "\\left|" + inner.latex + "\\right|"
                          : fmt::format("\\mathrm{{{}}}\\left({}\\right)", name, inner.latex)};
  }
  const auto grouped = [](const ex& part, bool always) {
    const Formula f = to_formula(part);
    return always || GiNaC::is_a<GiNaC::add>(part)
               ? Formula{"(" + f.text + ")", "\\left(" + f.latex + "\\right)"}
               : f;
  };
  if (GiNaC::is_a<GiNaC::power>(e) && !e.op(1).info(GiNaC::info_flags::negative)) {
    const auto simple = [](const ex& part) {
      return GiNaC::is_a<GiNaC::symbol>(part) || GiNaC::is_a<GiNaC::function>(part) ||
             part.info(GiNaC::info_flags::posint);
    };
    if (e.op(1).is_equal(numeric(1, 2)))
      return {"sqrt(" + to_formula(e.op(0)).text + ")",
              "\\sqrt{" + to_formula(e.op(0)).latex + "}"};
    const Formula base = grouped(e.op(0), !simple(e.op(0)));
    return {base.text + "^" + grouped(e.op(1), !simple(e.op(1))).text,
            fmt::format("{{{}}}^{{{}}}", base.latex, to_formula(e.op(1)).latex)};
  }
  const auto join = [](std::vector<Formula> parts, bool sum) {
    const auto key = [&](const Formula& f) {
      return std::tuple(sum && f.text[0] == '-',
                        !sum && f.text.find_first_of("(_") != std::string::npos, f.text);
    };
    std::ranges::sort(parts, {}, key);
    Formula whole = parts.empty() ? Formula{"1", "1"} : parts[0];
    for (std::size_t i = 1; i < parts.size(); ++i) {
      const bool minus = sum && parts[i].text[0] == '-';
      whole.text += (minus ? " - " : (sum ? " + " : "*")) + parts[i].text.substr(minus ? 1 : 0);
      whole.latex += (sum && parts[i].latex[0] != '-' ? " + " : " ") + parts[i].latex;
    }
    return whole;
  };
  std::vector<Formula> above;
  std::vector<Formula> below;
  if (GiNaC::is_a<GiNaC::add>(e)) {
    for (const ex& term : e) above.push_back(to_formula(term));
    return join(above, true);
  }
  std::string sign;
  for (const ex& factor :
       GiNaC::is_a<GiNaC::mul>(e) ? GiNaC::exvector(e.begin(), e.end()) : GiNaC::exvector{e}) {
    if (GiNaC::is_a<numeric>(factor) && factor.info(GiNaC::info_flags::rational)) {
      if (factor.info(GiNaC::info_flags::negative)) sign = "-";
      const ex size = GiNaC::abs(factor.numer());
      if (!size.is_equal(1)) above.push_back(to_formula(size));
      if (!factor.denom().is_equal(1)) below.push_back(to_formula(factor.denom()));
    } else if (GiNaC::is_a<GiNaC::power>(factor) &&
               factor.op(1).info(GiNaC::info_flags::negative)) {
      below.push_back(grouped(1 / factor, false));
    } else {
      above.push_back(grouped(factor, GiNaC::is_a<numeric>(factor)));
    }
  }
  const Formula top = join(above, false);
  const Formula bottom = join(below, false);
  if (below.empty()) return {sign + top.text, sign + top.latex};
  return {sign + top.text + "/" + (below.size() > 1 ? "(" + bottom.text + ")" : bottom.text),
          fmt::format("{}\\frac{{{}}}{{{}}}", sign, top.latex, bottom.latex)};
}

}  // namespace modegrid::symbolic
