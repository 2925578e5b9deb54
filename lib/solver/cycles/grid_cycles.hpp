/// A method for a reduced stencil field.
#pragma once

#include "modegrid/solver/cycles/aggregate_cycles.hpp"
#include "modegrid/solver/cycles/cycles.hpp"
#include "modegrid/solver/levels/face_steps.hpp"

namespace modegrid::solver {

class GridCycles final : public ReducedCycles {
 public:
  /// `a` gives what the method needs to know besides the matrix.
  GridCycles(const ReducedSystem& system, Operator a, const Method& method);

  /// As `FaceLevels::renew`. On success, the caller gives the system this matrix.
  bool renew(const StencilField& a);

  FusedSteps* fused_steps() override;
  void estimate_error(ConstView r, View error) override;

 private:
  Ladder make_ladder() override;

  const ReducedSystem& system_;
  Operator a_;
  std::unique_ptr<FaceLevels> faces_;
  std::optional<FaceSteps> face_steps_;
  std::optional<AggregateCycles> estimator_;
};

}  // namespace modegrid::solver
