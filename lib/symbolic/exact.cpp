#include "modegrid/symbolic/exact.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "modegrid/base/error.hpp"

namespace modegrid::symbolic {
namespace {

using GiNaC::ex;
using GiNaC::numeric;

ex from_decimal(const std::string& text) {
  const std::size_t e = text.find_first_of("eE");
  std::string digits = text.substr(0, e);
  if (digits.find_first_of("123456789") == std::string::npos) return 0;
  long exponent = e == std::string::npos ? 0 : std::stol(text.substr(e + 1));
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    exponent -= static_cast<long>(digits.size() - point);
  }
  return numeric(digits.c_str()) * numeric(10).power(exponent);
}

/// About how many digits the expansion of `e` has.
double digits_in(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) {
    const auto& number = GiNaC::ex_to<numeric>(e);
    return number.is_rational()
               ? 0.30103 * (number.numer().int_length() + number.denom().int_length() - 2)
               : 1;
  }
  if (GiNaC::is_a<GiNaC::power>(e) && GiNaC::is_a<numeric>(e.op(1)))
    return digits_in(e.op(0)) * std::abs(GiNaC::ex_to<numeric>(e.op(1)).to_double());
  double sum = e.nops() == 0 ? 1 : 0;
  for (const ex& part : e) sum += digits_in(part);
  return sum;
}

constexpr double kMostDigits = 10'000;

void require_small_power(const ex& base, const ex& exponent) {
  if (GiNaC::is_a<numeric>(exponent)) {
    const double times = std::abs(GiNaC::ex_to<numeric>(exponent).to_double());
    const double terms = GiNaC::is_a<GiNaC::add>(base)
                             ? std::pow(times + 1, static_cast<double>(base.nops() - 1))
                             : 1;
    const double digits =
        GiNaC::is_a<numeric>(base) && base.info(GiNaC::info_flags::integer) && !base.is_zero()
            ? std::log10(std::abs(GiNaC::ex_to<numeric>(base).to_double()))
            : digits_in(base);
    if (times > 1 && digits * times * terms > kMostDigits)
      throw Error("an exact power is past the limit of 10,000 digits");
  }
}

/// Repeated products make powers too, and definitions that use each other grow as fast.
ex checked(const ex& e) {
  if (GiNaC::is_a<GiNaC::power>(e)) require_small_power(e.op(0), e.op(1));
  // A fraction may have that many digits both above and below.
  if (digits_in(e) > 2 * kMostDigits)
    throw Error("an exact formula is past the limit of 10,000 digits");
  return e;
}

/// 1 where x >= 0, and 0 elsewhere. An undecided sign counts as that of generic positive
/// parameters.
ex not_negative(const ex& x) {
  GiNaC::exmap generic;
  for (auto part = x.preorder_begin(); part != x.preorder_end(); ++part) {
    if (GiNaC::is_a<GiNaC::symbol>(*part)) generic[*part] = numeric(37, 100);
  }
  const ex value = x.subs(generic).evalf();
  return GiNaC::is_a<numeric>(value) && GiNaC::ex_to<numeric>(value).is_negative() ? 0 : 1;
}

ex exact_call(const std::string& name, const std::vector<ex>& a) {
  if (name == "+") return a[0] + a[1];
  if (name == "*") return a[0] * a[1];
  if (name == "/") return a[0] / a[1];
  if (name == "^") {
    require_small_power(a[0], a[1]);
    return GiNaC::pow(a[0], a[1]);
  }
  if (name == "neg") return -a[0];
  if (name == "sqrt") return GiNaC::sqrt(a[0]);
  if (name == "<=") return not_negative(a[1] - a[0]);
  if (name == "<") return 1 - not_negative(a[0] - a[1]);
  if (name == "==") return (a[0] - a[1]).expand().is_zero() ? 1 : 0;
  if (name == "min" || name == "max")
    return (a[0] + a[1] + (name == "max" ? 1 : -1) * GiNaC::abs(a[0] - a[1])) / 2;
  if (name == "sign") return GiNaC::csgn(a[0]);
  if (name == "floor" || name == "mod" || name == "random")
    throw Error(fmt::format("{} has no exact form", name));
  return GiNaC::function(GiNaC::function::find_function(name, static_cast<unsigned>(a.size())), a);
}

}  // namespace

ex named_symbol(const std::string& name) {
  static std::map<std::string, ex> symbols;
  return symbols
      .try_emplace(name, name == "h" ? ex(GiNaC::possymbol(name)) : ex(GiNaC::realsymbol(name)))
      .first->second;
}

ex to_exact(const Expression& expression) {
  // A failure counts only if it reaches the result: the branch that `if` leaves may divide by zero.
  using Value = std::optional<ex>;
  const auto result =
      expression.fold<Value>([](const Expression& node, const std::vector<Value>& values) -> Value {
        if (node.kind() == Expression::Kind::number) return from_decimal(node.name());
        if (node.kind() == Expression::Kind::symbol)
          return node.name() == "pi" ? ex(GiNaC::Pi) : named_symbol(node.name());
        if (node.name() == "if" && values[0]) return values[values[0]->is_zero() ? 2 : 1];
        std::vector<ex> arguments;
        for (const Value& value : values) {
          if (!value) return std::nullopt;
          arguments.push_back(*value);
        }
        try {
          return checked(exact_call(node.name(), arguments));
        } catch (const std::domain_error&) {
          return std::nullopt;
        } catch (const std::overflow_error&) {
          return std::nullopt;
        }
      });
  if (!result) throw Error("a formula divides by zero");
  return *result;
}

ex to_exact(double value) {
  for (int denominator = 1; denominator <= 4096 && std::abs(value) < 1e9; ++denominator) {
    const double numerator = std::round(value * denominator);
    if (std::abs(numerator / denominator - value) <= 1e-15 * std::abs(value))
      return numeric(static_cast<long>(numerator), denominator);
  }
  return from_decimal(fmt::format("{}", value));
}

}  // namespace modegrid::symbolic
