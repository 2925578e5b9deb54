#include "modegrid/symbolic/printing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include "modegrid/symbolic/waves.hpp"

namespace modegrid::symbolic {

namespace {

using GiNaC::ex;
using GiNaC::exvector;
using GiNaC::is_a;
using GiNaC::numeric;

template <class Whole>
exvector parts_of(const ex& e) {
  return is_a<Whole>(e) ? exvector(e.begin(), e.end()) : exvector{e};
}

/// A factor as a base and a whole exponent.
std::pair<ex, int> as_power(const ex& factor) {
  if (!is_a<GiNaC::power>(factor)) return {factor, 1};
  const ex exponent = factor.op(1);
  if (exponent.info(GiNaC::info_flags::integer) && GiNaC::abs(exponent) < 1e6)
    return {factor.op(0), GiNaC::ex_to<numeric>(exponent).to_int()};
  return exponent.info(GiNaC::info_flags::negative) ? std::pair<ex, int>{1 / factor, -1}
                                                    : std::pair<ex, int>{factor, 1};
}

/// How many terms expanding would give, at most. A sum in a denominator does not expand.
double expansion_size(const ex& e) {
  const auto [base, exponent] = as_power(e);
  if (is_a<GiNaC::add>(base) && exponent != 1)
    return exponent < 0 && is_variable(base)
               ? INFINITY
               : std::pow(expansion_size(base), std::max(exponent, 0));
  double size = is_a<GiNaC::add>(e) ? 0 : 1;
  if (is_a<GiNaC::add>(e) || is_a<GiNaC::mul>(e)) {
    for (const ex& part : e)
      size = is_a<GiNaC::add>(e) ? size + expansion_size(part) : size * expansion_size(part);
  }
  return size;
}

bool is_flat(const ex& sum) { return expansion_size(sum) == static_cast<double>(sum.nops()); }

/// The factors of a polynomial in whatever it holds, as far as greatest common divisors find them.
exvector square_free_factors(const ex& e) {
  constexpr std::size_t kMostTerms = 30;
  if (e.nops() > kMostTerms) return {e};
  GiNaC::exmap stand_ins;
  const ex polynomial = e.to_polynomial(stand_ins);
  if (!polynomial.info(GiNaC::info_flags::rational_polynomial)) return {e};
  // Only powers count: how the rest splits depends on GiNaC's order of the symbols.
  exvector factors;
  ex rest = 1;
  for (const ex& factor : parts_of<GiNaC::mul>(GiNaC::sqrfree(polynomial))) {
    const auto [base, exponent] = as_power(factor);
    if (is_a<GiNaC::add>(base) && exponent > 1) {
      factors.push_back(factor.subs(stand_ins));
    } else {
      rest *= factor.subs(stand_ins);
    }
  }
  factors.push_back(rest.expand());
  return factors;
}

auto by_length(const Typeset& a) { return std::tuple(a.text.size(), a.text); }

void keep_shorter(Typeset& best, const Typeset& other) {
  if (with_sign(other).text.size() < with_sign(best).text.size()) best = other;
}

template <class Key>
std::vector<Typeset> in_order(std::vector<std::pair<Key, Typeset>> keyed) {
  std::ranges::sort(keyed, {},
                    [](const auto& entry) { return std::tie(entry.first, entry.second.text); });
  std::vector<Typeset> parts;
  parts.reserve(keyed.size());
  for (const auto& entry : keyed) parts.push_back(entry.second);
  return parts;
}

}  // namespace

void Printer::name_repeated(const exvector& parts, const ex& others) {
  ExMap<int> uses;
  std::set<std::string> taken;
  const ex all = GiNaC::lst{GiNaC::lst(std::list<ex>(parts.begin(), parts.end())), others};
  for (auto part = all.preorder_begin(); part != all.preorder_end(); ++part) {
    if (is_a<GiNaC::symbol>(*part)) taken.insert(single(*part).text);
  }
  for (const ex& whole : parts) {
    for (auto part = whole.preorder_begin(); part != whole.preorder_end(); ++part) {
      const bool is_root = is_a<GiNaC::power>(*part) && part->op(1).is_equal(numeric(1, 2));
      if ((is_root || is_a<GiNaC::function>(*part)) && !is_variable(*part)) ++uses[*part];
    }
  }
  // Short ones first, so that a definition may use the names before it.
  std::map<std::tuple<std::size_t, std::string>, ex> candidates;
  for (const auto& [part, count] : uses) {
    if (count >= 3) candidates.emplace(by_length(single(part)), part);
  }
  for (const auto& [key, part] : candidates) {
    printed_ = {};
    const Typeset value = single(part);
    const bool is_wave = value.text.starts_with("cos(") || value.text.starts_with("sin(");
    if (!is_wave && value.text.size() <= 12) continue;
    const std::string initial = is_wave ? value.text.substr(0, 1) : "p";
    std::string name = initial;
    for (int number = 2; !taken.insert(name).second; ++number)
      name = initial + std::to_string(number);
    names_.emplace(part, letter(name));
    definitions_.emplace_back(letter(name), value);
  }
  printed_ = {};
}

std::optional<Typeset> Printer::where() const {
  return definitions_.empty() ? std::nullopt : std::optional(definitions(definitions_));
}

Typeset Printer::operator()(const ex& e) { return with_sign(print(e, Basis::any)); }

Typeset Printer::print(const ex& e, Basis basis) {
  auto& printed = printed_[static_cast<int>(basis)];
  if (const auto found = printed.find(e); found != printed.end()) return found->second;
  const Typeset result = is_a<GiNaC::add>(e) ? shortest_sum(e, basis) : product_of({e}, basis);
  return printed.emplace(e, result).first->second;
}

/// What is neither a sum, a product nor a whole power.
Typeset Printer::single(const ex& e) {
  if (names_.contains(e)) return names_.at(e);
  if (e.is_equal(imaginary_unit())) return upright("i");
  if (e.is_equal(GiNaC::Pi)) return letter("pi");
  if (is_a<GiNaC::symbol>(e)) return letter(GiNaC::ex_to<GiNaC::symbol>(e).get_name());
  if (is_a<GiNaC::power>(e))
    return power(print(e.op(0), Basis::given), print(e.op(1), Basis::given));
  if (!is_a<GiNaC::function>(e)) {
    std::ostringstream out;
    out << e;
    Typeset number = digits(out.str());
    if (!e.info(GiNaC::info_flags::nonnegint)) number.rank = Typeset::Rank::sum;
    return number;
  }
  const std::string name = GiNaC::ex_to<GiNaC::function>(e).get_name();
  std::vector<Typeset> arguments;
  for (const ex& argument : e) arguments.push_back(print(argument, Basis::given));
  if (name == "cis") return call("exp", {product_of({imaginary_unit(), e.op(0)}, Basis::given)});
  if (name != "versine") return call(name, arguments);
  Typeset cosine = call("cos", arguments);
  cosine.negative = true;
  return sum({digits("1"), cosine});
}

/// What divides every term. Its sign makes the simplest term of the rest positive.
ex Printer::common_factor(const ex& e) {
  std::vector<Typeset> terms;
  std::optional<ExMap<int>> least;
  numeric above = 0;
  numeric below = 1;
  for (const ex& term : e) {
    terms.push_back(print(term, Basis::given));
    ExMap<int> exponents;
    numeric number = 1;
    for (const ex& factor : parts_of<GiNaC::mul>(term)) {
      if (factor.info(GiNaC::info_flags::rational)) {
        number = GiNaC::ex_to<numeric>(factor);
      } else if (const auto [base, exponent] = as_power(factor); !is_a<GiNaC::add>(base)) {
        exponents[base] += exponent;
      }
    }
    above = GiNaC::gcd(above, number.numer());
    below = GiNaC::lcm(below, number.denom());
    if (!least) least = exponents;
    for (const auto& entry : exponents) least->emplace(entry.first, 0);
    for (auto& [base, exponent] : *least) exponent = std::min(exponent, exponents[base]);
  }
  ex factor = std::ranges::min(terms, {}, by_length).negative ? -1 : 1;
  if (!is_flat(e)) return factor;
  for (const auto& [base, exponent] : least.value_or(ExMap<int>{}))
    factor *= GiNaC::pow(base, exponent);
  return factor * above / below;
}

Typeset Printer::product_of(const exvector& factors, Basis basis) {
  ex monomial = 1;
  const auto place_of = [&](const ex& base) {
    if (is_a<numeric>(base)) return 0;
    if (base.is_equal(imaginary_unit())) return 1;
    if (is_variable(base)) return 5;
    if (names_.contains(base)) return 3;
    return base.nops() == 0 ? 2 : 4;
  };
  std::array<std::vector<std::pair<int, Typeset>>, 2> sides;
  const auto add = [&](const ex& base, int exponent, const Typeset& shown) {
    sides[exponent < 0 ? 1 : 0].emplace_back(
        place_of(base), power(shown, digits(std::to_string(std::abs(exponent)))));
  };
  for (const ex& given : factors) {
    for (const ex& factor : parts_of<GiNaC::mul>(given)) {
      const auto [base, exponent] = as_power(factor);
      if (!is_a<GiNaC::add>(base)) {
        monomial *= factor;
        continue;
      }
      const ex common = common_factor(base);
      ex rest = 0;
      for (const ex& term : base) rest += term / common;
      monomial *= GiNaC::pow(common, exponent);
      add(base, exponent, print(rest, basis));
    }
  }
  for (const ex& factor : parts_of<GiNaC::mul>(monomial)) {
    if (factor.info(GiNaC::info_flags::rational)) {
      Typeset size = single(GiNaC::abs(factor.numer()));
      size.negative = factor.info(GiNaC::info_flags::negative);
      add(factor, 1, size);
      add(factor, -1, single(factor.denom()));
    } else {
      const auto [base, exponent] = as_power(factor);
      add(base, exponent, is_a<GiNaC::add>(base) ? print(base, basis) : single(base));
    }
  }
  return product(in_order(sides[0]), in_order(sides[1]));
}

Typeset Printer::term_by_term(const ex& e, Basis basis) {
  std::vector<std::pair<std::tuple<bool, bool, std::tuple<std::size_t, std::string>>, Typeset>>
      terms;
  for (const ex& term : e) {
    const Typeset shown = print(term, basis);
    ex varying = 1;
    for (const ex& factor : parts_of<GiNaC::mul>(term)) varying *= is_variable(factor) ? factor : 1;
    const bool varies = !varying.is_equal(1);
    terms.push_back({{varies, !varies && shown.negative, by_length(print(varying, basis))}, shown});
  }
  return sum(in_order(terms));
}

/// By what varies or, where nothing does, by the functions of the parameters. Those with
/// proportional coefficients share one.
std::optional<Typeset> Printer::collected(const ex& e) {
  const bool varies = is_variable(e);
  ExMap<ex> coefficients;
  for (const ex& term : e) {
    ex key = 1;
    for (const ex& factor : parts_of<GiNaC::mul>(term)) {
      if (varies ? is_variable(factor) : is_a<GiNaC::function>(as_power(factor).first))
        key *= factor;
    }
    coefficients[key] += term / key;
  }
  ExMap<ex> groups;
  for (const auto& [key, full] : coefficients) {
    const ex coefficient = with_pythagoras(full);
    const ex number = [&]() -> ex {
      const ex monomial = is_a<GiNaC::add>(coefficient) ? common_factor(coefficient) : coefficient;
      for (const ex& factor : parts_of<GiNaC::mul>(monomial)) {
        if (is_a<numeric>(factor)) return factor;
      }
      return 1;
    }();
    if (!number.is_zero()) groups[(coefficient / number).expand()] += number * key;
  }
  // One group that is the whole sum again would never end.
  if (groups.size() == 1 &&
      !(is_a<GiNaC::add>(groups.begin()->first) && !is_a<numeric>(groups.begin()->second))) {
    const ex whole = (groups.begin()->first * groups.begin()->second).expand();
    if (whole.is_equal(e)) return std::nullopt;
  }
  std::vector<std::pair<std::tuple<std::size_t, std::string>, Typeset>> terms;
  for (const auto& [coefficient, keys] : groups) {
    Typeset shown = product_of({coefficient, keys}, Basis::given);
    if (const ex whole = (coefficient * keys).expand();
        groups.size() > 1 && is_a<GiNaC::add>(whole) && whole.nops() <= 3)
      keep_shorter(shown, term_by_term(whole, Basis::given));
    std::vector<std::tuple<std::size_t, std::string>> places;
    for (const ex& term : parts_of<GiNaC::add>(keys))
      places.push_back(by_length(print(term / term.integer_content(), Basis::given)));
    terms.emplace_back(std::ranges::min(places), shown);
  }
  return sum(in_order(terms));
}

Typeset Printer::shortest_sum(const ex& e, Basis basis) {
  constexpr double kMostTerms = 2000;
  Typeset best = term_by_term(e, basis);
  if (expansion_size(e) > kMostTerms) return best;
  if (!is_flat(e)) {
    keep_shorter(best, print(expanded(e), basis));
    return best;
  }
  if (const ex fewer = with_pythagoras(e); !fewer.is_equal(e) && !is_variable(e))
    keep_shorter(best, print(fewer, basis));
  const ex common = common_factor(e);
  if (!common.is_equal(1)) keep_shorter(best, product_of({e}, Basis::given));
  if (const auto form = collected(e)) keep_shorter(best, *form);
  if (const exvector factors = common.is_equal(1) ? square_free_factors(e) : exvector{};
      factors.size() > 1)
    keep_shorter(best, product_of(factors, Basis::given));
  if (basis == Basis::any && is_variable(e)) {
    for (const ex& form : in_other_bases(e)) keep_shorter(best, print(form, Basis::given));
  }
  return best;
}

}  // namespace modegrid::symbolic
