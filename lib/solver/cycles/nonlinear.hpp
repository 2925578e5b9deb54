#pragma once

#include "modegrid/solver/levels/grid_ladder.hpp"

namespace modegrid::solver {

/// Evaluates g(u) and g'(u) point by point, on a grid of every `stride`-th point.
using PointwiseTerm = std::function<void(const Grid& grid, const Offset& stride, ConstView u,
                                         View value, View slope)>;

using LinearStep = std::function<void(const StencilField& jacobian, ConstView r, View step)>;

/// The full approximation scheme for A u + g(u) = f. A sweep is that of the method's smoother on
/// the equation linearised at u, so a linear problem gets exactly the linear cycle.
class NonlinearMultigrid {
 public:
  NonlinearMultigrid(const Operator& a, PointwiseTerm term, const Method& method);

  void cycle(View u, ConstView f) { cycle(0, method_.cycle, u, f); }
  /// Residuals count relative to that of u = 0.
  /// With `newton`, which solves with a Jacobian, damped Newton steps take the place of the cycles.
  Result solve(ConstView f, View u, const Options& options, const LinearStep& newton = {});
  int grids() const { return static_cast<int>(levels_.size()); }

 private:
  struct Vectors {
    Buffer u;
    Buffer f;
    Buffer slope;
  };

  /// Puts f - A u - g(u) into `r`, and g'(u) into the level's slope.
  double residual(std::size_t depth, ConstView u, ConstView f, View r);
  void smooth(std::size_t depth, const Smoother& smoother, int sweeps, View u, ConstView f);
  /// Returns false if the equation on some grid seems to have no solution near u.
  bool cycle(std::size_t depth, Cycle kind, View u, ConstView f);
  bool solve_coarsest(View u, ConstView f);
  /// Halves the step until the residual `r`, of the norm `size`, falls. Returns false if it never
  /// does.
  bool damped_step(std::size_t depth, const LinearStep& newton, View u, ConstView f, View r,
                   double& size);

  PointwiseTerm term_;
  Method method_;
  std::vector<GridLevel> levels_;
  std::vector<Vectors> vectors_;
};

}  // namespace modegrid::solver
