/// Measurements on the real solver, to set beside predictions.
#pragma once

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"

namespace modegrid::analysis {

/// What can be done to an error whose right-hand side is zero.
struct ErrorIteration {
  /// Scales it to norm 1, and returns its norm before.
  std::function<double()> normalise;
  std::function<double()> residual_norm;
  std::function<void()> cycle;
};

/// Cycles until the reduction has settled.
Measurement settled_factor(const ErrorIteration& iteration, int most_cycles = 1000);

/// The same from a seeded random error.
/// `project` removes from the error what should not count.
Measurement asymptotic_factor(solver::Hierarchy& hierarchy,
                              const std::function<void(solver::View)>& project = {},
                              int most_cycles = 1000);

/// The same on a grid with boundaries: identity rows and constants in the null space do not count.
Measurement bounded_factor(const solver::Operator& a, const Method& method, int most_cycles = 1000);

/// The stencils that the analysis sees, laid on a grid.
solver::Operator on_grid(const fourier::Operator& a, const Grid& grid);

/// The factor on a periodic grid of n points a side, without the blocks that the analysis skips.
Measurement periodic_factor(const fourier::Operator& a, const Method& method, int n);

/// The largest difference between one sweep on a few Fourier modes, in the middle of a Dirichlet
/// grid of n points a side, and what the symbol says.
double mode_error(const fourier::Operator& a, const Smoother& smoother, int n);

}  // namespace modegrid::analysis
