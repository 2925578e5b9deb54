#pragma once

#include <memory>

#include "modegrid/solver/cycles/system_cycles.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"
#include "modegrid/solver/saddle/saddle_parts.hpp"

namespace modegrid::solver {

/// For a matrix with a pressure. Its cycle is symmetric and definite: one on the velocities, beside
/// an estimate of the inverse Schur complement, which docs/images.md derives.
class SaddleCycles final : public SystemCycles {
 public:
  SaddleCycles(const ReducedEquations& system, const Method& method, const Sites& sites);

  void multiply(ConstView in, View out) const override { parts_.multiply(in, out); }
  void centre_residual(View r) const override;

 private:
  class Blocks;
  /// One definite part, with its own levels.
  struct Part {
    std::unique_ptr<const ReducedEquations> equations;
    std::unique_ptr<ReducedCycles> cycles;
    Hierarchy* hierarchy = nullptr;
  };

  Levels levels(Kernels kernels) override;
  Part scalar_part(std::shared_ptr<const SparseRows> a) const;
  void set_up_velocities(const Sites& sites);
  void add_free_flows(NullSpace flows);
  void set_up_darcy(const std::optional<Sites>& sites);

  SaddleParts parts_;
  Part velocities_;
  /// Empty where no wall holds the flow.
  Part darcy_;
  /// For each unknown of the matrix, what its equation weighs.
  std::vector<double> weights_;
};

}  // namespace modegrid::solver
