/// From one level of a system to the next: each aggregate keeps all the modes of low energy.
#pragma once

#include "modegrid/solver/aggregates/pairing.hpp"
#include "modegrid/solver/nodal/nodal_operator.hpp"

namespace modegrid::solver {

/// The network by which nodes are paired: a link weighs what its block does. None goes around a
/// periodic box, where a rotation would jump.
Network<float> guide_of(const NodalOperator& a, const Sites& sites);

/// Turns the modes into the interpolation, whose columns are orthonormal on each aggregate, and
/// returns them as the next level sees them. On the finest level the diagonal weighs that product,
/// so that no coarser one shows the contrast in its units.
Modes split_modes(const NodalMatrix& a, bool is_finest, const Aggregates& aggregates,
                  const Modes& modes);

/// P^T A P + shift I
NodalMatrix galerkin_matrix(const NodalMatrix& a, const Modes& p, const Aggregates& aggregates,
                            double shift);

}  // namespace modegrid::solver
