#include "modegrid/method/symmetric_method.hpp"
#include "modegrid/method/fitting.hpp"

#include <algorithm>

namespace modegrid {

namespace {

/// Factorisations and polynomials of a symmetric matrix are their own adjoints.
Smoother adjoint(const Smoother& smoother) {
  Smoother result{smoother.name, {smoother.steps.rbegin(), smoother.steps.rend()}};
  for (Step& step : result.steps) {
    auto* rule = std::get_if<Relaxation>(&step.rule);
    for (std::size_t k = 0; rule != nullptr && k < rule->order.size(); ++k)
      rule->order[k].sign *= -1;
  }
  return result;
}

}  // namespace

Method symmetrised(Method method) {
  // They smooth backwards after the correction anyway.
  if (has_aggregates(method)) return method;
  if (std::ranges::any_of(method.level(0).pre_smoother.steps,
                          [](const Step& step) { return step.on_cells.has_value(); }))
    return method;
  for (LevelMethod& level : method.levels) {
    level.pre = level.post = std::max(1, std::min(level.pre, level.post));
    level.post_smoother = adjoint(level.pre_smoother);
  }
  // An F-cycle costs about as much as a W-cycle that starts one grid further down.
  if (method.cycle == Cycle::f) {
    method.cycle = Cycle::w;
    if (method.levels.size() == 1) method.levels.push_back(method.levels[0]);
    method.levels[0].visits = 1;
  }
  return method;
}

}  // namespace modegrid
