/// A method for a reduced stencil field.
#pragma once

#include "modegrid/solver/cycles/cycles.hpp"
#include "modegrid/solver/levels/face_steps.hpp"

namespace modegrid::solver {

class GridCycles final : public Cycles {
 public:
  /// `a` gives what the method needs to know besides the matrix.
  GridCycles(const ReducedSystem& system, Operator a, const Method& method);

  /// As `FaceLevels::renew`. On success, the caller gives the system this matrix.
  bool renew(const StencilField& a);
  const ReducedSystem& system() const { return system_; }

  FusedSteps* fused_steps() override;
  Traits traits() const override;
  void multiply(ConstView in, View out) const override;
  void residual(ConstView x, ConstView f, View r) const override;
  double rounding_level(ConstView x) const override;
  ScaledNorms scaled_norms(ConstView v) const override;
  double given_norm(ConstView r) const override { return system_.given_norm(r); }
  double diagonal_size(Index i) const override;
  void mask(View v) const override;
  void centre(View x) const override { system_.regions.remove_means(x); }
  void centre_residual(View r) const override;

 private:
  Ladder make_ladder() override;
  void untie(ConstView x, double sign, View out) const;

  const ReducedSystem& system_;
  Operator a_;
  RowOperator matrix_;
  int centre_term_;
  std::unique_ptr<FaceLevels> faces_;
  std::optional<FaceSteps> face_steps_;
};

}  // namespace modegrid::solver
