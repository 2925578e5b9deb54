/// The limit of an incomplete factorisation on the infinite grid.
#pragma once

#include "modegrid/cells/operations.hpp"
#include "modegrid/fourier/lattices/lattice.hpp"

namespace modegrid::lattices {

/// M = (D + L) D^-1 (D + U). Throws `Breakdown` if the factors have no limit.
Lattice incomplete_product(const cells::Factorisation& rule, const cells::Mesh& mesh,
                           const Lattice& a);

}  // namespace modegrid::lattices
