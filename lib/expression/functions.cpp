#include "modegrid/expression/functions.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace modegrid {
namespace {

template <class Scalar>
Function define(std::string_view name, std::string_view derivative, Scalar /*unused*/) {
  constexpr int kArity = std::is_invocable_v<Scalar, double>
                             ? 1
                             : (std::is_invocable_v<Scalar, double, double> ? 2 : 3);
  return {name, kArity,
          [](Index count, const double* a, [[maybe_unused]] const double* b,
             [[maybe_unused]] const double* c, double* out) {
            for (Index i = 0; i < count; ++i) {
              if constexpr (kArity == 1) out[i] = Scalar{}(a[i]);
              if constexpr (kArity == 2) out[i] = Scalar{}(a[i], b[i]);
              if constexpr (kArity == 3) out[i] = Scalar{}(a[i], b[i], c[i]);
            }
          },
          derivative};
}

/// A repeatable value in [0, 1) for each triple, by the SplitMix64 finaliser.
double hash_to_unit(double a, double b, double c) {
  std::uint64_t state = 0;
  for (const double value : {a, b, c}) {
    state += std::bit_cast<std::uint64_t>(value + 0.0) + 0x9e3779b97f4a7c15U;
    state = (state ^ (state >> 30)) * 0xbf58476d1ce4e5b9U;
    state = (state ^ (state >> 27)) * 0x94d049bb133111ebU;
    state ^= state >> 31;
  }
  return static_cast<double>(state >> 11) * 0x1p-53;
}

}  // namespace

std::span<const Function> functions() {
  static const std::vector<Function> table{
      define("+", "da + db", [](double a, double b) { return a + b; }),
      define("*", "da*b + a*db", [](double a, double b) { return a * b; }),
      define("/", "da/b - a*db/b^2", [](double a, double b) { return a / b; }),
      define("^", "b*a^(b - 1)*da + a^b*log(a)*db",
             [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }),
      define("neg", "-da", [](double a) { return -a; }),
      define("<", "0", [](double a, double b) { return a < b ? 1.0 : 0.0; }),
      define("<=", "0", [](double a, double b) { return a <= b ? 1.0 : 0.0; }),
      define("==", "0", [](double a, double b) { return a == b ? 1.0 : 0.0; }),
      define("sin", "cos(a)*da", [](double a) { return std::sin(a); }),
      define("cos", "-sin(a)*da", [](double a) { return std::cos(a); }),
      define("tan", "da/cos(a)^2", [](double a) { return std::tan(a); }),
      define("asin", "da/sqrt(1 - a^2)", [](double a) { return std::asin(a); }),
      define("acos", "-da/sqrt(1 - a^2)", [](double a) { return std::acos(a); }),
      define("atan", "da/(1 + a^2)", [](double a) { return std::atan(a); }),
      define("atan2", "(b*da - a*db)/(a^2 + b^2)",
             [](double a, double b) { return std::atan2(a, b); }),
      define("sinh", "cosh(a)*da", [](double a) { return std::sinh(a); }),
      define("cosh", "sinh(a)*da", [](double a) { return std::cosh(a); }),
      define("tanh", "da/cosh(a)^2", [](double a) { return std::tanh(a); }),
      define("exp", "exp(a)*da", [](double a) { return std::exp(a); }),
      define("log", "da/a", [](double a) { return std::log(a); }),
      define("sqrt", "da/(2*sqrt(a))", [](double a) { return std::sqrt(a); }),
      define("abs", "sign(a)*da", [](double a) { return std::abs(a); }),
      define("sign", "0", [](double a) { return a == 0 ? 0.0 : std::copysign(1.0, a); }),
      define("floor", "0", [](double a) { return std::floor(a); }),
      define("mod", "da - floor(a/b)*db",
             [](double a, double b) { return a - b * std::floor(a / b); }),
      define("min", "if(a < b, da, db)", [](double a, double b) { return a < b ? a : b; }),
      define("max", "if(a < b, db, da)", [](double a, double b) { return a < b ? b : a; }),
      define("if", "if(a, db, dc)", [](double a, double b, double c) { return a != 0 ? b : c; }),
      define("random", "0", [](double a, double b, double c) { return hash_to_unit(a, b, c); }),
  };
  return table;
}

const Function* find_function(std::string_view name) {
  for (const Function& function : functions()) {
    if (function.name == name) return &function;
  }
  return nullptr;
}

}  // namespace modegrid
