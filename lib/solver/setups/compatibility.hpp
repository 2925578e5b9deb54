/// A floating region has a solution only if its sources cancel.
#pragma once

#include <vector>

#include "modegrid/solver/cycles/reduced_cycles.hpp"

namespace modegrid::solver {

struct Excess {
  /// For each region; empty if they are all too small to matter.
  std::vector<double> constants = {};
  /// Their 2-norm, relative to the reference.
  double share = 0;
};

/// The constants by which b is too large to be solvable in the floating regions; `f` is b in the
/// units of the reduced system. Throws if the options do not allow so much.
Excess find_excess(ReducedCycles& cycles, ConstView f, const Options& options, double reference);

/// The same for empty rows, whose sources are left out. Only throws.
void require_no_source_in_empty_rows(const ReducedEquations& system, ConstView b,
                                     const Options& options, double reference);

}  // namespace modegrid::solver
