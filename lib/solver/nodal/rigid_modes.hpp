#pragma once

#include "modegrid/solver/matrix/null_space.hpp"
#include "modegrid/solver/nodal/nodal_operator.hpp"

namespace modegrid::solver {

struct RigidModes {
  Modes modes;
  /// Their combinations that cost no energy at all, on each connected piece.
  NullSpace null_space;
};

/// The sites' own modes if they have any. Else a constant for each kind of unknown, and the
/// rotations if there is a kind for each axis. The matrix says which kind goes with which axis, and
/// how long a step along it is.
RigidModes rigid_modes(const NodalOperator& a, const Sites& sites);

}  // namespace modegrid::solver
