/// Chooses methods for a problem on cells, from its fields and its coefficients.
#pragma once

#include <string>
#include <vector>

#include "modegrid/problem/cell_system.hpp"
#include "modegrid/solver/plan.hpp"
#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::analysis {

solver::Choice choose_for_cells(const CellSystem& system);

/// Whether the lowest wave of the box has negative energy.
bool has_waves(const CellSystem& system);

/// Strong patches above a large last grid. Nothing if that is the first grid.
std::optional<Plan> patch_plan(const CellSystem& system);

}  // namespace modegrid::analysis
