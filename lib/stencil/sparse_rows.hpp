#pragma once

#include <span>
#include <vector>

#include "modegrid/stencil/sparse_entries.hpp"

namespace modegrid {

/// A square matrix that need lie on no grid. The columns of a row rise, and no entry is zero.
struct SparseRows {
  /// Names the first entry that is not finite.
  static SparseRows from(const SparseEntries& matrix);
  /// Each complex entry becomes a real block, which acts on the two parts of an unknown side by
  /// side.
  static SparseRows from_parts(const SparseEntries& real, const SparseEntries& imaginary);

  Index size() const { return std::ssize(starts) - 1; }
  double at(Index row, Index column) const;
  /// Valid while this matrix lives.
  SparseEntries entries() const;

  template <class Visit>
  void for_each(Index row, Visit visit) const {
    for (Index k = starts[row]; k < starts[row + 1]; ++k) visit(columns[k], values[k]);
  }

  std::vector<Index> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
};

}  // namespace modegrid
