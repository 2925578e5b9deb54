#pragma once

#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"
/// A floating region has a solution only if its sources cancel.

namespace modegrid::solver {

/// Subtracts from b, in each floating region, the constant that makes it solvable; `f` is b in the
/// units of the reduced system. Returns the 2-norm of that over `reference`, and throws if the
/// options do not allow so much.
double make_compatible(const ReducedSystem& system, Hierarchy& hierarchy, View f,
                       const Options& options, double reference);

/// The same for empty rows, whose sources are left out. Only throws.
void require_no_source_in_empty_rows(const ReducedSystem& system, ConstView b,
                                     const Options& options, double reference);

}  // namespace modegrid::solver
