#pragma once

#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"

#include <span>

namespace modegrid::solver {

/// Repeats the cycle, or accelerates it, as `options` say. Residuals count relative to `reference`.
/// `residual_norm` is that of the start. The hierarchy is that of `system`.
Result iterate(const ReducedSystem& system, Hierarchy& hierarchy, ConstView b, View x,
               const Options& options, double reference, double residual_norm);

/// The finest operator, less diagonal entries that only the cycle has.
void apply_untied(const Hierarchy& hierarchy, std::span<const Entry> ties, ConstView in, View out);

/// The residual norm that rounding alone causes at `x`.
double rounding_level(const StencilField& a, ConstView x);

}  // namespace modegrid::solver
