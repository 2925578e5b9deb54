/// The limit of an incomplete factorisation on the infinite grid.
#pragma once

#include "modegrid/cell_symbols/lattice.hpp"
#include "modegrid/cells/operations.hpp"

namespace modegrid::cell_symbols {

/// M = (D + L) D^-1 (D + U). Throws `Breakdown` if the factors have no limit.
Lattice incomplete_product(const cells::Factorisation& rule, const cells::Mesh& mesh,
                           const Lattice& a);

}  // namespace modegrid::cell_symbols
