#include "modegrid/stencil/sparse_rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include "modegrid/base/memory.hpp"

namespace modegrid {

namespace {

/// Sorts each row, sums its repeated entries, and drops its zeros.
void tidy(SparseRows& a) {
  std::vector<std::pair<int, double>> entries;
  Index end = 0;
  for (Index row = 0, begin = 0; row < a.size(); ++row) {
    entries.clear();
    for (; begin < a.starts[row + 1]; ++begin)
      entries.emplace_back(a.columns[begin], a.values[begin]);
    if (!std::ranges::is_sorted(entries)) std::ranges::sort(entries);
    for (std::size_t k = 0; k < entries.size();) {
      const int column = entries[k].first;
      double sum = 0;
      for (; k < entries.size() && entries[k].first == column; ++k) sum += entries[k].second;
      if (!std::isfinite(sum))
        throw Error(fmt::format("matrix entry ({}, {}) is not finite", row + 1, column + 1));
      a.columns[end] = column;
      a.values[end] = sum;
      end += sum != 0 ? 1 : 0;
    }
    a.starts[row + 1] = end;
  }
  a.columns.resize(end);
  a.values.resize(end);
}

}  // namespace

SparseRows SparseRows::from(const SparseEntries& matrix) {
  if (matrix.size > 2'000'000'000) throw Error("the matrix is past the limit of 2e9 rows");
  SparseRows a;
  a.starts.resize(matrix.size + 2);
  matrix.visit_rows(0, matrix.size, [&](Index row, Index, double) { ++a.starts[row + 2]; });
  std::partial_sum(a.starts.begin(), a.starts.end(), a.starts.begin());
  require_memory(40.0 * static_cast<double>(a.starts.back()), "the matrix with its levels");
  a.columns.resize(a.starts.back());
  a.values.resize(a.starts.back());
  matrix.visit_rows(0, matrix.size, [&](Index row, Index column, double value) {
    const Index at = a.starts[row + 1]++;
    a.columns[at] = static_cast<int>(column);
    a.values[at] = value;
  });
  a.starts.pop_back();
  tidy(a);
  return a;
}

SparseRows SparseRows::from_parts(const SparseEntries& real, const SparseEntries& imaginary) {
  return from({2 * real.size, [&](Index first, Index last, const VisitEntry& visit) {
                 real.visit_rows(first / 2, last / 2, [&](Index row, Index column, double value) {
                   visit(2 * row, 2 * column, value);
                   visit(2 * row + 1, 2 * column + 1, value);
                 });
                 imaginary.visit_rows(first / 2, last / 2,
                                      [&](Index row, Index column, double value) {
                                        visit(2 * row, 2 * column + 1, -value);
                                        visit(2 * row + 1, 2 * column, value);
                                      });
               }});
}

double SparseRows::at(Index row, Index column) const {
  const auto last = columns.begin() + starts[row + 1];
  const auto found = std::lower_bound(columns.begin() + starts[row], last, column);
  return found != last && *found == column ? values[found - columns.begin()] : 0;
}

SparseEntries SparseRows::entries() const {
  return {size(), [this](Index first, Index last, const VisitEntry& visit) {
            for (Index row = first; row < last; ++row)
              for_each(row, [&](int column, double value) { visit(row, column, value); });
          }};
}

}  // namespace modegrid
