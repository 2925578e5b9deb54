#pragma once

#include <vector>

#include "modegrid/cells/operations.hpp"

namespace modegrid::cells {

/// The unknowns at each position, under a rule for points. Those with a weight of zero are left
/// out.
Blocks point_blocks(const Layout& layout, const Relaxation& rule, std::vector<double> weights);

/// One for each colour, from a rule of the kind `patch`, `vanka` or `schwarz`.
std::vector<Blocks> patch_blocks(const Layout& layout, CellRule rule);

}  // namespace modegrid::cells
