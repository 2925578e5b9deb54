#include "modegrid/io/sparse_matrix.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include <fmt/format.h>

namespace modegrid::io {

SparseMatrix SparseMatrix::from(Index rows, Index columns, const std::vector<Triplet>& triplets,
                                double mirror) {
  const auto for_each_entry = [&](auto visit) {
    for (const Triplet& t : triplets) {
      visit(t.row, t.column, t.value);
      if (mirror != 0 && t.row != t.column) visit(t.column, t.row, mirror * t.value);
    }
  };
  SparseMatrix matrix{rows, columns, std::vector<Index>(rows + 2)};
  auto& starts = matrix.row_starts;
  for_each_entry([&](int row, int, double) { ++starts[row + Index{2}]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  matrix.column_of.resize(starts.back());
  matrix.values.resize(starts.back());
  for_each_entry([&](int row, int column, double value) {
    const Index at = starts[row + 1]++;
    matrix.column_of[at] = column;
    matrix.values[at] = value;
  });
  starts.pop_back();
  return matrix;
}

SparseEntries SparseMatrix::entries() const {
  if (rows != columns)
    throw Error(fmt::format("the matrix is {} x {}, but must be square", rows, columns));
  return {rows, [this](Index first, Index last, const VisitEntry& visit) {
            for (Index row = first; row < last; ++row) {
              for (Index k = row_starts[row]; k < row_starts[row + 1]; ++k)
                visit(row, column_of[k], values[k]);
            }
          }};
}

void require_storable(Index rows, Index columns, Index entries) {
  if (std::min(rows, columns) < 1 || std::max(rows, columns) > 2'000'000'000)
    throw Error("the size must be from 1 to 2e9 rows and columns");
  require_memory(
      40.0 * static_cast<double>(entries) + 16.0 * static_cast<double>(std::max(rows, columns)),
      fmt::format("a matrix of {} rows", rows));
}

}  // namespace modegrid::io
