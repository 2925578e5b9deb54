/// Levels on the fused kernels for a constant star.
#pragma once

#include "modegrid/solver/levels/level.hpp"

namespace modegrid::solver {

/// Appends a level for each of the next operators that are such a star. In single precision, the
/// first works on the residual of u, which is formed in double precision and scaled to about one.
void add_star_levels(const Ladder& ladder, const Method& method, Kernels kernels, Levels& levels);

}  // namespace modegrid::solver
