/// A symmetric matrix [K G; G^T C], in which K is definite and C is zero or of the other sign.
#pragma once

#include <memory>
#include <optional>

#include "modegrid/solver/matrix/null_space.hpp"
#include "modegrid/solver/matrix/reduced_equations.hpp"

namespace modegrid::solver {

/// Whether some unknowns, but no more than half, have no diagonal entry or one of the other sign.
bool has_pressure(const ReducedEquations& system);

/// Velocities and pressures are numbered apart, without the fixed unknowns.
struct SaddleParts {
  explicit SaddleParts(const ReducedEquations& system);

  /// Of the whole matrix, in its own numbering.
  void multiply(ConstView in, View out) const;
  /// That of G^T diag(K)^-1 G - C, which is the inverse viscosity in the units of the matrix.
  std::vector<double> schur_diagonal() const;
  /// G^T diag(mobility) G - C
  SparseRows darcy_matrix(ConstView mobility) const;
  /// The constants on the connected sets of pressures that no open side ties down.
  NullSpace enclosed_pressures() const;

  /// Each one's row in the matrix.
  std::vector<int> velocities;
  std::vector<int> pressures;
  std::shared_ptr<const SparseRows> k;
  SparseRows g;
  /// The rows of the pressures, with the velocities' columns first.
  SparseRows continuity;

 private:
  mutable std::vector<double> gathered_;
};

}  // namespace modegrid::solver
