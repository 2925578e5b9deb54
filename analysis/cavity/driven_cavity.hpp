#pragma once

#include <vector>

#include "modegrid/base/progress.hpp"

namespace modegrid::analysis {

/// The steady flow in the unit square whose lid y = 1 moves with u = -1, on (n + 1)^2 points.
struct CavityFlow {
  int n = 0;
  /// The Reynolds number that the fields belong to: the one asked for if it converged, and the
  /// highest that was reached if not.
  double re = 0;
  bool converged = false;
  int newton_steps = 0;
  /// Newton's method lost the branch on this grid, and pseudo-time steps found a solution.
  bool left_branch = false;
  std::vector<double> psi = {};
  std::vector<double> vorticity = {};
};

/// Newton's method with multigrid-preconditioned GMRES, continued in the Reynolds number from a
/// coarser grid's solution. `tolerance` bounds the last Newton step, relative to the solution.
CavityFlow solve_cavity(double re, int n, double tolerance, const Progress& progress);

}  // namespace modegrid::analysis
