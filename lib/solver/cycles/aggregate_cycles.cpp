#include "modegrid/solver/cycles/aggregate_cycles.hpp"

#include "modegrid/method/fitting.hpp"

namespace modegrid::solver {

AggregateCycles::AggregateCycles(const ReducedEquations& system, const Method& method)
    : ReducedCycles(system, fitted_to(system.grid().dim, method, Engines::all), 1) {}

FusedSteps* AggregateCycles::fused_steps() {
  if (Hierarchy* const single = steps_ ? nullptr : single_if_made())
    steps_.emplace(dynamic_cast<AggregateLevel<float>&>(single->finest_level()), system(),
                   single->work(), [single] { single->cycle({}, {}, true); });
  return steps_ ? &*steps_ : nullptr;
}

void AggregateCycles::estimate_error(ConstView r, View error) {
  hierarchy(single_if_made() != nullptr).cycle(error, r, true);
}

}  // namespace modegrid::solver
