#include "modegrid/solver/cycles/reduced_operator.hpp"

#include <algorithm>
#include <utility>
#include <variant>

#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid::solver {

ReducedSystem::Use use_for(const Operator& a, const Method& method) {
  const bool rediscretises =
      a.rediscretize &&
      std::ranges::count(method.levels, CoarseOperator::rediscretize, &LevelMethod::coarse) > 0;
  // A multistage smoother takes steps in the units of the equation, and a splitting has its own.
  bool has_units = false;
  for (const LevelMethod& level : method.levels) {
    for (const Smoother* smoother : {&level.pre_smoother, &level.post_smoother}) {
      for_each_step(smoother->steps, [&](const Step& step) {
        has_units = has_units || std::holds_alternative<Multistage>(step.rule) ||
                    std::holds_alternative<Splitting>(step.rule);
      });
    }
  }
  using Use = ReducedSystem::Use;
  if (rediscretises || has_units) return Use::in_given_units;
  if (method.level(0).coarse == CoarseOperator::faces || has_aggregates(method)) return Use::faces;
  return method.level(0).prolongation == Prolongation::operator_dependent ? Use::any
                                                                          : Use::fixed_transfers;
}

ReducedSystem reduced_for(const Operator& a, const Method& method) {
  return ReducedSystem(a.matrix, use_for(a, method));
}

Operator reduced_operator(Operator a, const ReducedSystem& system) {
  if (system.use == ReducedSystem::Use::faces)
    return reduced_operator(std::move(a), system.completed(ReducedSystem::Use::coarse_of_faces));
  a.matrix = system.matrix;
  if (!a.rediscretize || system.is_unchanged()) return a;
  a.rediscretize = [inner = a.rediscretize](const Grid& grid, const Offset& stride) {
    auto coarse = inner(grid, stride);
    if (coarse) coarse->matrix = ReducedSystem(coarse->matrix, ReducedSystem::Use::coarse).matrix;
    return coarse;
  };
  return a;
}

}  // namespace modegrid::solver
