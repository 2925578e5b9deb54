/// Aggregates for several kinds of unknown.
#pragma once

#include "modegrid/solver/cycles/reduced_cycles.hpp"
#include "modegrid/solver/matrix/null_space.hpp"
#include "modegrid/solver/nodal/nodal_operator.hpp"

namespace modegrid::solver {

/// Its null space takes the place of the matrix's regions.
class SystemCycles : public ReducedCycles {
 public:
  SystemCycles(const ReducedEquations& system, const Method& method);

  const NullSpace& null_space() const { return null_space_; }

  Traits traits() const override;
  void estimate_error(ConstView r, View error) final;
  void centre(View x) const final { null_space_.remove_from(x); }
  void centre_residual(View r) const override;

 protected:
  Ladder make_ladder() final { return {}; }

  NullSpace null_space_;
};

/// For a symmetric system that is definite or semidefinite, as elasticity is.
class NodalCycles final : public SystemCycles {
 public:
  NodalCycles(const ReducedEquations& system, const Method& method, const Sites& sites);

  void multiply(ConstView in, View out) const override { blocks_->multiply(in, out); }

 private:
  Levels levels(Kernels kernels) override {
    return kernels == Kernels::single ? Levels{} : std::move(levels_);
  }

  std::optional<NodalOperator> own_blocks_;
  const NodalOperator* blocks_;
  Levels levels_;
};

}  // namespace modegrid::solver
