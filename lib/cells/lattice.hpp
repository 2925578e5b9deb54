/// Matrices on an infinite grid that repeat with a mesh.
#pragma once

#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"

namespace modegrid::cells {

/// (A u)[j] = sum of A_o u[j + o], where j and o count whole meshes.
class Lattice {
 public:
  struct Entry {
    Offset wraps;
    int column;
    Complex value;
  };
  using Row = std::vector<Entry>;

  Lattice() = default;
  Lattice(Index row_count, Index column_count)
      : rows(row_count), columns(static_cast<int>(column_count)) {}
  explicit Lattice(const Rows& given);
  /// On so many cells, which hold whole periods of it.
  Lattice(const PeriodicStencil& stencil, const Offset& cells);

  /// For a mesh whose unknowns lie at one point of each cell.
  PeriodicStencil real_stencil(const Mesh& mesh) const;

  /// Sorts each row, and adds up the entries that repeat.
  void tidy();
  Complex at(Index row, const Offset& wraps, Index column) const;
  Lattice transposed(bool conjugated) const;
  Lattice inverse_diagonal() const;
  Lattice scaled(Complex factor) const;

  std::vector<Row> rows;
  int columns = 0;
};

Lattice operator*(const Lattice& a, const Lattice& b);
Lattice operator+(Lattice a, const Lattice& b);

}  // namespace modegrid::cells
