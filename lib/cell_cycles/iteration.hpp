#pragma once

#include "modegrid/cell_cycles/cycles.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::cell_cycles {

/// As `solver::Solver::solve`. Fields that float get a mean of zero.
solver::Result solve(Cycles& cycles, solver::ConstView b, solver::View x,
                     const solver::Options& options);

}  // namespace modegrid::cell_cycles
