#pragma once

#include "modegrid/solver/cycles/cycles.hpp"

namespace modegrid::solver {

/// Solves the reduced system for a compatible `f` until the solution is right in every row: the
/// residual is within the tolerance of `reference` in the given units, and small in each row's own.
/// `size` is the norm of f.
Result iterate_until_right(Cycles& cycles, ConstView f, double size, View x, const Options& options,
                           double reference);

}  // namespace modegrid::solver
