#include "modegrid/expression/complex_formula.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid {
namespace {

using Parts = std::array<Expression, 2>;

Expression call(const char* name, const Expression& argument) {
  return Expression::call(name, {argument});
}

Parts times(const Parts& a, const Parts& b) {
  return {a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]};
}

Expression squared_modulus(const Parts& a) { return a[0] * a[0] + a[1] * a[1]; }

Parts exponential(const Parts& a) {
  return {call("exp", a[0]) * call("cos", a[1]), call("exp", a[0]) * call("sin", a[1])};
}

Parts logarithm(const Parts& a) {
  return {call("log", squared_modulus(a)) / 2, Expression::call("atan2", {a[1], a[0]})};
}

Parts power(const Parts& base, const Parts& exponent) {
  Parts product{1, 0};
  for (int k = 0; k <= 8 && exponent[1].is(0); ++k, product = times(product, base)) {
    if (exponent[0].is(k)) return product;
  }
  return exponential(times(exponent, logarithm(base)));
}

Parts apply(const std::string& name, const std::vector<Parts>& arguments) {
  const Parts& a = arguments.front();
  const Parts& b = arguments.back();
  if (name == "+") return {a[0] + b[0], a[1] + b[1]};
  if (name == "neg") return {-a[0], -a[1]};
  if (name == "*") return times(a, b);
  if (name == "/")
    return b[1].is(0) ? Parts{a[0] / b[0], a[1] / b[0]}
                      : times(a, {b[0] / squared_modulus(b), -b[1] / squared_modulus(b)});
  if (name == "^") return power(a, b);
  if (name == "sqrt") return power(a, {Expression::number(0.5), 0});
  if (name == "exp") return exponential(a);
  if (name == "log") return logarithm(a);
  if (name == "abs") return {call("sqrt", squared_modulus(a)), 0};
  if (name == "sin")
    return {call("sin", a[0]) * call("cosh", a[1]), call("cos", a[0]) * call("sinh", a[1])};
  if (name == "cos")
    return {call("cos", a[0]) * call("cosh", a[1]), -call("sin", a[0]) * call("sinh", a[1])};
  if (name == "if" && a[1].is(0))
    return {Expression::call("if", {a[0], arguments[1][0], b[0]}),
            Expression::call("if", {a[0], arguments[1][1], b[1]})};
  throw Error(fmt::format("'{}' cannot take a complex number", name));
}

std::vector<Expression> all_parts(const std::vector<Expression>& formulas) {
  std::vector<Expression> parts;
  for (const Expression& formula : formulas)
    std::ranges::copy(parts_of(formula), std::back_inserter(parts));
  return parts;
}

}  // namespace

std::array<Expression, 2> parts_of(const Expression& formula) {
  return formula.fold<Parts>(
      [](const Expression& node, const std::vector<Parts>& arguments) -> Parts {
        if (arguments.empty()) return node.name() == kImaginaryUnit ? Parts{0, 1} : Parts{node, 0};
        if (std::ranges::any_of(arguments, [](const Parts& a) { return !a[1].is(0); }))
          return apply(node.name(), arguments);
        std::vector<Expression> real(arguments.size());
        std::ranges::transform(arguments, real.begin(), [](const Parts& a) { return a[0]; });
        return {node.table() ? Expression::look_up(node.table(), real)
                             : Expression::call(node.name(), real),
                0};
      });
}

Sampler::Sampler(const std::vector<Expression>& formulas, const Parameters& parameters)
    : program_(all_parts(formulas), {"x", "y", "z"}, parameters, 1), values_(formulas.size()) {}

const std::vector<std::complex<double>>& Sampler::at(const Position& point) {
  for (int axis = 0; axis < 3; ++axis) program_.set(axis, point[axis]);
  program_.run();
  for (int k = 0; k < std::ssize(values_); ++k) {
    values_[k] = {program_.output(2 * k)[0], program_.output(2 * k + 1)[0]};
    if (!std::isfinite(values_[k].real() + values_[k].imag()))
      throw Error(fmt::format("a formula is not finite at ({:g}, {:g}, {:g})", point[0], point[1],
                              point[2]));
  }
  return values_;
}

}  // namespace modegrid
