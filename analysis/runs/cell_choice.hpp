/// Chooses methods for a problem on cells, from its fields and its coefficients.
#pragma once

#include <string>
#include <vector>

#include "modegrid/automatic/plan.hpp"
#include "modegrid/problem/cell_system.hpp"

namespace modegrid::analysis {

struct CellChoice {
  /// The quickest first, and the most robust last.
  std::vector<Plan> candidates;
  std::string reason;
};

CellChoice choose_for_cells(const CellSystem& system);

}  // namespace modegrid::analysis
