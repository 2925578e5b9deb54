#pragma once

#include "modegrid/stencil/sparse_entries.hpp"

#include <vector>

namespace modegrid::io {

struct Triplet {
  int row;
  int column;
  double value;
};

/// A matrix in compressed rows. Repeated entries stay apart, and count as their sum.
struct SparseMatrix {
  /// `mirror` is the factor with which each entry off the diagonal also stands on the other side.
  static SparseMatrix from(Index rows, Index columns, const std::vector<Triplet>& triplets,
                           double mirror = 0);

  /// Valid while this matrix lives. Throws unless it is square.
  SparseEntries entries() const;

  Index rows = 0;
  Index columns = 0;
  std::vector<Index> row_starts = {};
  std::vector<int> column_of = {};
  std::vector<double> values = {};
  /// A right-hand side that followed the entries in their file.
  std::vector<double> rhs = {};
};

/// Throws for a size that is out of range, or past the memory limit with so many entries.
void require_storable(Index rows, Index columns, Index entries);

}  // namespace modegrid::io
