#pragma once

#include <memory>

#include "modegrid/solver/cycles/cycles.hpp"
#include "modegrid/solver/matrix/reduced_equations.hpp"

namespace modegrid::solver {

/// What the iterations need of a reduced matrix, whatever its levels are.
class ReducedCycles : public Cycles {
 public:
  ReducedCycles(const ReducedEquations& system, Method method, double h)
      : Cycles(std::move(method)), system_(system), h_(h) {}

  const ReducedEquations& system() const { return system_; }

  Traits traits() const override;
  void multiply(ConstView in, View out) const override { system_.multiply(in, out); }
  void residual(ConstView x, ConstView f, View r) const final { system_.residual(x, f, r); }
  double rounding_level(ConstView x) const final { return system_.rounding_level(x); }
  ScaledNorms scaled_norms(ConstView v) const final { return system_.scaled_norms(v); }
  double given_norm(ConstView r) const final { return system_.given_norm(r); }
  double diagonal_size(Index i) const final { return std::abs(system_.diagonal(i)); }
  void mask(View v) const final;
  void centre(View x) const override { system_.regions.remove_means(x); }
  void centre_residual(View r) const override;

 private:
  const ReducedEquations& system_;
  double h_;
};

}  // namespace modegrid::solver
