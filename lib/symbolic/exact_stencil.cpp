#include "modegrid/symbolic/exact_stencil.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "modegrid/symbolic/waves.hpp"

namespace modegrid::symbolic {

namespace {

using GiNaC::ex;

/// For each power of h, the coefficient of each derivative.
using Series = std::map<int, std::map<Offset, ex>>;

int total(const Offset& orders) { return orders[0] + orders[1] + orders[2]; }

Series taylor_series(const ExactStencil& a, int highest) {
  const ex h = named_symbol("h");
  Series series;
  for_each_point(Offset::cube(a.dim(), highest + 1), [&](const Offset& orders) {
    if (total(orders) > highest) return;
    ex moment = 0;
    for (const auto& [offset, entry] : a) {
      ex weight = 1;
      for (int axis = 0; axis < 3; ++axis)
        weight *= orders[axis] == 0
                      ? ex(1)
                      : GiNaC::pow(ex(offset[axis]), orders[axis]) / GiNaC::factorial(orders[axis]);
      moment += weight * entry.value;
    }
    moment = (moment * GiNaC::pow(h, total(orders))).expand();
    if (moment.is_zero()) return;
    if (!(moment * GiNaC::pow(h, 64)).expand().is_polynomial(h))
      moment = GiNaC::series_to_poly(moment.series(h == 0, highest)).expand();
    for (int power = moment.ldegree(h); power <= moment.degree(h); ++power) {
      const ex coefficient = with_pythagoras(moment.coeff(h, power));
      if (!coefficient.is_zero()) series[power][orders] = coefficient;
    }
  });
  return series;
}

ex derivative_of_u(const Offset& orders) {
  const std::string letters =
      std::string(orders[0], 'x') + std::string(orders[1], 'y') + std::string(orders[2], 'z');
  return named_symbol(letters.empty() ? "u" : "u_" + letters);
}

}  // namespace

ExactStencil exact_stencil(const Stencil<Expression>& a, Substitutions values) {
  for (const char* size : {"hx", "hy", "hz", "h0"})
    values.emplace(size, values.contains("h") ? values["h"] : Expression::symbol("h"));
  return a.map([&](const Expression& entry) { return Exact(to_exact(substitute(entry, values))); });
}

ExactStencil exact_stencil(const Stencil<double>& a) {
  return a.map([](double value) { return Exact(to_exact(value)); });
}

ex symbol_of(const ExactStencil& a) {
  ex sum = a[{}].value;
  std::set<Offset> forward;
  for (const auto& entry : a) forward.insert(std::max(entry.first, -entry.first));
  forward.erase(Offset{});
  for (const Offset& offset : forward) {
    ex phase = 0;
    for (int axis = 0; axis < 3; ++axis) phase += offset[axis] * theta(axis);
    sum += (a[offset].value + a[-offset].value) * GiNaC::cos(phase) +
           imaginary_unit() * (a[offset].value - a[-offset].value) * GiNaC::sin(phase);
  }
  return sum.expand();
}

Limit limit_of(const ExactStencil& a, const std::optional<ExactStencil>& rhs_weights) {
  constexpr int kExamined = 6;
  const int highest = std::min(2 * a.radius() + kExamined, a.dim() == 3 ? 8 : 16);
  Series error = taylor_series(a, highest);
  if (error.empty()) return {0, std::nullopt};
  const int lowest = error.begin()->first;
  const std::map<Offset, ex> pde = error.begin()->second;
  Limit limit{0, std::nullopt};
  for (const auto& [orders, coefficient] : pde) limit.pde += coefficient * derivative_of_u(orders);
  // The truncation error is A u - W (L u).
  for (const auto& [power, weights] :
       rhs_weights ? taylor_series(*rhs_weights, highest) : Series{}) {
    for (const auto& [applied, weight] : weights) {
      for (const auto& [orders, coefficient] : pde) {
        if (total(applied + orders) <= highest)
          error[lowest + power][applied + orders] -= weight * coefficient;
      }
    }
  }
  for (const auto& [power, terms] : error) {
    const bool vanishes =
        std::ranges::all_of(terms, [](const auto& term) { return term.second.expand().is_zero(); });
    if (power > lowest && !vanishes) return {limit.pde.expand(), power - lowest};
  }
  return {limit.pde.expand(), std::nullopt};
}

}  // namespace modegrid::symbolic
