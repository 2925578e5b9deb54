#pragma once

#include <optional>
#include <vector>

#include "modegrid/base/progress.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// Of the first two levels of aggregates, with one sweep on each side.
struct AggregateCheck {
  /// For each unknown. It is empty unless the matrix is an M-matrix.
  std::vector<double> local_bounds;
  /// The condition number as the coefficients of a CG run show it, which is from below.
  double measured = 1;
  Index coarse_unknowns = 0;
};

/// Throws `Breakdown` unless the matrix is real, symmetric and definite, once its rows are in
/// common units.
AggregateCheck check_aggregates(const Problem& problem, const Progress& progress = {});

}  // namespace modegrid::analysis
