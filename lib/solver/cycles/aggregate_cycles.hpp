#pragma once

#include <optional>

#include "modegrid/solver/cycles/reduced_cycles.hpp"
#include "modegrid/solver/levels/aggregate_steps.hpp"

namespace modegrid::solver {

/// A method with aggregates, for a stencil field or for sparse rows.
class AggregateCycles final : public ReducedCycles {
 public:
  AggregateCycles(const ReducedEquations& system, const Method& method);

  FusedSteps* fused_steps() override;
  void estimate_error(ConstView r, View error) override;

 private:
  Ladder make_ladder() override { return {}; }
  Levels levels(Kernels kernels) override {
    return aggregate_levels(system(), method(), kernels == Kernels::single);
  }

  std::optional<AggregateSteps> steps_;
};

}  // namespace modegrid::solver
