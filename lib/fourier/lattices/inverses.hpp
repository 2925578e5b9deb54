/// Inverses of symbols, as maps.
#pragma once

#include <optional>
#include <vector>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/fourier/lattices/lattice.hpp"

namespace modegrid::lattices {

/// The units in which the matrix is judged at every frequency. An empty row gets 0.
Equilibration units_of(const Lattice& a);

/// Nothing if it is singular in these units. Rows with a unit of 0 count as the identity's.
std::optional<LinearMap> inverse_of(Vectors matrix, const Equilibration& units);
/// In its own units.
std::optional<LinearMap> inverse_of(Vectors matrix);
std::optional<LinearMap> inverse_at(const Lattice& a, const Phases& phi);

/// Along a periodic axis on which the matrix looks the same from every cell, each harmonic is
/// solved for apart.
class CellwiseInverse {
 public:
  /// `owners` gives the cell of each row and column; if empty, they are the mesh's own unknowns.
  CellwiseInverse(const Lattice& a, const cells::Mesh& mesh, std::vector<Offset> owners);

  std::optional<LinearMap> at(const Phases& phi) const;

 private:
  /// The cells along the axes that split, and 1 along the others.
  Offset copies_ = kUnitBox;
  /// For each copy, its rows.
  std::vector<std::vector<Index>> rows_;
  /// The matrix on one copy.
  Lattice part_;
  Equilibration units_{0, {}};
};

}  // namespace modegrid::lattices
