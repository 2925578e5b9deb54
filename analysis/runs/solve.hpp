#pragma once

#include "modegrid/commands/outcome.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

struct Solution {
  Buffer u;
  solver::Result result = {};
  /// As options.
  std::string method = {};
  double setup_seconds = 0;
  double solve_seconds = 0;
  /// What the black box saw in the coefficients.
  std::string chosen_because = {};
  std::vector<std::string> warnings = {};
  /// With `--exact`.
  std::optional<double> max_error = {};
  /// 0 for the native solver.
  int ranks = 0;
};

solver::Options read_solver_options(const Problem& problem, const Options& options);

/// Solves by the method that `options` describe, or else by the black box.
Solution solve_problem(const Problem& problem, const Options& options, const Parameters& varied,
                       const Progress& progress);

/// Values on the grid of `fine` from those on the grid with half its intervals, by cubics along
/// each axis that pass through the boundary values. Both must have Dirichlet sides only.
void interpolate_solution(const Discretisation& coarse, solver::ConstView values,
                          const Discretisation& fine, solver::View result);

}  // namespace modegrid::analysis
