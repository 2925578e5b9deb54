/// The levels of a method for an operator on a mesh of cells.
#pragma once

#include "modegrid/solver/levels/level_operators.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::solver {

/// `finest` has the matrix that is cycled on. Unless that `is_own` to the operator, its formulas
/// say nothing of the coarse ones, which are then Galerkin's.
template <class T>
Ladder mesh_ladder(const cells::Operator& a, const shared::Site<T>& finest, bool is_own,
                   const Method& method);

}  // namespace modegrid::solver
