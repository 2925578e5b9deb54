#include <fmt/core.h>
#include <fmt/format.h>

#include "modegrid/base/text.hpp"
#include "modegrid/pde/operator.hpp"
#include "modegrid/stencil/sparse_entries.hpp"

#include <algorithm>

namespace modegrid::pde {
namespace {

using Symbolic = Stencil<Expression>;
/// The coefficient of each derivative, by its order along each axis.
using Terms = std::map<Offset, Expression>;

Expression formula(std::string_view text, const Substitutions& parts) {
  return substitute(parse_expression(text), parts);
}

std::optional<Offset> derivative_orders(const std::string& name) {
  if (name != "u" && !name.starts_with("u_")) return std::nullopt;
  Offset orders;
  for (const char letter : name.substr(std::min<std::size_t>(2, name.size()))) {
    if (letter < 'x' || letter > 'z')
      throw Error(fmt::format("'{}' is no derivative along x, y or z", name));
    ++orders[letter - 'x'];
  }
  if (reach(orders) > 2 * kMaxRadius)
    throw Error(fmt::format("'{}' is past the stencil radius limit of {}", name, kMaxRadius));
  return orders;
}

bool mentions_u(const Expression& e) {
  return std::ranges::any_of(
      symbols_of(e), [](const std::string& name) { return derivative_orders(name).has_value(); });
}

Symbolic three_points(int axis, const Expression& before, const Expression& centre,
                      const Expression& after) {
  Symbolic stencil(axis + 1);
  stencil.add(Offset::along(axis, -1), before);
  stencil.add({}, centre);
  stencil.add(Offset::along(axis, 1), after);
  return stencil;
}

Symbolic central_difference(const Offset& orders, Scheme scheme) {
  if (scheme == Scheme::central7 && orders == Offset{1, 1})
    return parse_stencil("[-1 1 0; 1 -2 1; 0 1 -1]/(2*hx*hy)");
  Symbolic result = Symbolic::identity(1);
  Expression divisor = 1;
  for (int axis = 0; axis < 3; ++axis) {
    for (int k = 0; k < orders[axis] / 2; ++k) result = result * three_points(axis, 1, -2, 1);
    if (orders[axis] % 2 == 1) result = result * three_points(axis, -1, 0, 1);
    divisor =
        divisor * (orders[axis] % 2 + 1) * Expression::call("^", {mesh_size(axis), orders[axis]});
  }
  return result.map([&](const Expression& weight) { return weight / divisor; });
}

Symbolic differences(Terms terms, Scheme scheme, int dim) {
  Symbolic stencil(dim);
  for (int axis = 0; axis < dim && (scheme == Scheme::upwind || scheme == Scheme::ilin); ++axis) {
    // Both add diffusion of the sign that the equation already has.
    Expression& second = terms[Offset::along(axis, 2)];
    const Substitutions parts{
        {"b", terms[Offset::along(axis)]}, {"a", second}, {"h", mesh_size(axis)}};
    if (parts.at("b").is(0)) continue;
    second = formula(scheme == Scheme::upwind
                         ? "a + if(a > 0, 1, -1)*abs(b)*h/2"
                         : "if(b == 0, a, if(a == 0, -abs(b)*h/2, b*h/2/tanh(b*h/(2*a))))",
                     parts);
  }
  for (const auto& [orders, coefficient] : terms)
    stencil = stencil + coefficient * central_difference(orders, scheme);
  return stencil;
}

/// The nine-point fourth-order scheme for c (u_xx + u_yy + p u_x + q u_y) + r u, in the form given
/// by Zhang (1997), divided by 6 h^2. The term r u is averaged like the right-hand side.
void compact_fourth_order(Terms terms, Operator& result) {
  const Expression c = terms[{2, 0}];
  const Expression r = terms[{}];
  const Expression p = terms[{1, 0}] / c;
  const Expression q = terms[{0, 1}] / c;
  Parameters probe;
  for (const std::string& name : symbols_of(c + terms[{0, 2}]))
    probe[name] = 0.37 + 0.11 * static_cast<double>(probe.size());
  if (result.dim() != 2 || terms.size() != 5 || c.is(0) ||
      evaluate(c, probe) != evaluate(terms[{0, 2}], probe) || !result.nonlinear.is(0)) {
    throw Error("compact4 needs a linear 2D PDE of the form c*(u_xx + u_yy) + p*u_x + q*u_y + r*u");
  }
  Substitutions parts;
  const std::array<Offset, 5> points{{{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
  for (std::size_t k = 0; k < points.size(); ++k) {
    parts[fmt::format("p{}", k)] = shifted(p, points[k]);
    parts[fmt::format("q{}", k)] = shifted(q, points[k]);
  }
  parts["Gp"] = formula("p0*(p1 - p3) + q0*(p2 - p4)", parts);
  parts["Gq"] = formula("p0*(q1 - q3) + q0*(q2 - q4)", parts);
  parts["K"] = formula("h/8*(q1 - q3 + p2 - p4) + h^2/4*p0*q0", parts);
  const auto filled = [&](std::string_view text) {
    return parse_stencil(text).map([&](const Expression& e) { return substitute(e, parts); });
  };
  Symbolic stencil = c * filled(R"([
      1 - h/2*(p0 - q0) - K, 4 + h/4*(4*q0 + 3*q2 - q4 + q1 + q3) + h^2/8*(4*q0^2 + Gq), 1 + h/2*(p0 + q0) + K
      4 - h/4*(4*p0 - p1 + 3*p3 + p2 + p4) + h^2/8*(4*p0^2 - Gp), -(20 + h^2*(p0^2 + q0^2) + h*(p1 - p3 + q2 - q4)), 4 + h/4*(4*p0 + 3*p1 - p3 + p2 + p4) + h^2/8*(4*p0^2 + Gp)
      1 - h/2*(p0 + q0) + K, 4 - h/4*(4*q0 - q2 + 3*q4 + q1 + q3) + h^2/8*(4*q0^2 - Gq), 1 + h/2*(p0 - q0) - K]/(6*h^2))");
  result.rhs_weights.emplace(2);
  for (const auto& [offset, weight] :
       filled("[0, 2 + h*q0, 0; 2 - h*p0, 16, 2 + h*p0; 0, 2 - h*q0, 0]/24")) {
    result.rhs_weights->add(offset, weight * c / shifted(c, offset));
    stencil.add(offset, (*result.rhs_weights)[offset] * shifted(r, offset));
  }
  result.equations = {stencil};
  result.per_axis = false;
}

}  // namespace

int dimension_of(const Names& names, int least, int stated) {
  for (int axis = 0; axis < 3; ++axis) {
    if (names.contains(coordinate(axis).name())) least = std::max(least, axis + 1);
  }
  if (stated > 0 && stated < least)
    throw Error(
        fmt::format("the operator uses {} axes, but its dimension is given as {}", least, stated));
  return stated > 0 ? stated : least;
}

Expression coordinate(int axis) { return Expression::symbol(std::string(1, "xyz"[axis])); }
Expression mesh_size(int axis) { return Expression::symbol(std::string("h") + "xyz"[axis]); }

Expression shifted(const Expression& formula, const Offset& offset) {
  Substitutions moved;
  for (int axis = 0; axis < 3; ++axis)
    moved[coordinate(axis).name()] = coordinate(axis) + offset[axis] * mesh_size(axis);
  return substitute(formula, moved);
}

Names Operator::symbols() const {
  Names names = symbols_of(nonlinear + source);
  for (const auto& equation : equations) names.merge(symbols_of(equation));
  names.erase("u");
  return names;
}

bool Operator::varies() const {
  Names names;
  for (const auto& equation : equations) names.merge(symbols_of(equation));
  return names.contains("x") || names.contains("y") || names.contains("z");
}

Operator from_pde(std::string_view text, Scheme scheme, int dim) {
  const std::size_t equals = text.find_first_of("=<>");
  const bool is_equation = equals != std::string_view::npos && text[equals] == '=' &&
                           !text.substr(equals).starts_with("==");
  const Expression pde = is_equation ? parse_expression(text.substr(0, equals)) -
                                           parse_expression(text.substr(equals + 1))
                                     : parse_expression(text);
  Operator result{.equations = {}, .pde = pde};
  Terms terms;
  Substitutions without_derivatives;
  int least_dim = 0;
  for (const std::string& name : symbols_of(pde)) {
    const auto orders = derivative_orders(name);
    if (!orders || name == "u") continue;
    const Expression coefficient = derivative(pde, name);
    if (mentions_u(coefficient) || coefficient.is(0))
      throw Error(fmt::format(
          "the PDE must be linear in {}; only terms in u itself may be nonlinear", name));
    terms[*orders] = terms[*orders] + coefficient;
    without_derivatives[name] = 0;
    for (int axis = 0; axis < 3; ++axis)
      least_dim = std::max(least_dim, (*orders)[axis] > 0 ? axis + 1 : 0);
  }
  if (terms.empty()) throw Error("the PDE has no derivative of u, such as u_xx");
  const Expression rest = substitute(pde, without_derivatives);
  if (const Expression slope = derivative(rest, "u");
      mentions_u(slope) || (slope.is(0) && mentions_u(rest))) {
    result.nonlinear = rest;
  } else {
    terms[{}] = slope;
    result.source = substitute(rest, {{"u", 0}});
  }
  result.equations = {differences(terms, scheme, dimension_of(symbols_of(pde), least_dim, dim))};
  if (scheme == Scheme::compact4) compact_fourth_order(terms, result);
  return result;
}

Operator from_stencil(std::string_view text, int dim) {
  Operator result{parse_equations(text)};
  const Names names = result.symbols();
  result.per_axis = names.contains("hx") || names.contains("hy") || names.contains("hz");
  dim = dimension_of(names, result.dim(), dim);
  for (auto& equation : result.equations) equation = equation + Symbolic(dim);
  return result;
}

Expression apply_pde(const Expression& pde, const Expression& u) {
  Substitutions derivatives;
  for (const std::string& name : symbols_of(pde)) {
    const auto orders = derivative_orders(name);
    if (!orders) continue;
    Expression value = u;
    for (int axis = 0; axis < 3; ++axis) {
      for (int k = 0; k < (*orders)[axis]; ++k) value = derivative(value, coordinate(axis).name());
    }
    derivatives[name] = value;
  }
  return substitute(pde, derivatives);
}

}  // namespace modegrid::pde
