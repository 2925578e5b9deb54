/// Sparse rows for vector kernels: sixteen rows side by side, term after term.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "modegrid/solver/aggregates/colouring.hpp"

namespace modegrid::solver {

struct SliceHead {
  std::uint32_t first_term;
  /// A slice of runs has one column for each term, from which its rows' columns count up; so do the
  /// diagonals of a grid. Any other has one for each row.
  std::uint32_t first_column;
  std::uint32_t terms;
  bool has_runs;
};

template <class T>
struct Slices {
  Index bytes() const { return heads.bytes() + values.bytes() + columns.bytes(); }

  Array<SliceHead> heads;
  Array<T> values;
  Array<int> columns;
};

/// Takes the entries of one slice after another.
template <class T>
class SliceWriter {
 public:
  /// `most_terms` bounds the sum of the lengths of each slice's longest row.
  SliceWriter(Index slices, Index most_terms, int longest_row);

  /// Where the entries of a row go, `kSliceRows` apart.
  int* columns(int row) { return &columns_[row]; }
  T* values(int row) { return &values_[row]; }
  void set_length(int row, int length) { lengths_[row] = length; }

  void end_slice();
  Slices<T> result();

 private:
  /// Returns the number of runs, or -1 if there would be more than `most`.
  int write_runs(int most);

  Slices<T> slices_;
  Index written_ = 0;
  std::uint32_t terms_ = 0;
  std::uint32_t column_count_ = 0;
  std::vector<int> columns_;
  std::vector<T> values_;
  std::array<int, kSliceRows> lengths_{};
};

}  // namespace modegrid::solver
