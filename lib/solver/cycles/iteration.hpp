#pragma once

#include "modegrid/solver/cycles/cycles.hpp"

namespace modegrid::solver {

/// Repeats the cycle, or accelerates it, as `options` say. Residuals count relative to `reference`.
/// `residual_norm` is that of the start.
Result iterate(Cycles& cycles, ConstView b, View x, const Options& options, double reference,
               double residual_norm);

}  // namespace modegrid::solver
