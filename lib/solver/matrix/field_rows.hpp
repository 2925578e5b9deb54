#pragma once

#include "modegrid/solver/matrix/row_operator.hpp"

#include <vector>
/// Loops over the coefficients of a field.

namespace modegrid::solver {

/// Calls `visit(x, j)` for each point x of a row whose neighbour at `offset` is point j of its row.
template <class Visit>
void for_each_neighbour(const Grid& grid, const Offset& offset, Visit visit) {
  for_each_run(grid.size[0], 1, offset[0], grid.size[0], grid.periodic[0],
               [&](int first, int last, int shift) {
                 for (int x = first; x < last; ++x) visit(x, x + shift);
               });
}

/// The sum of `part(term, value)` over the terms, at each point of a row.
template <class Part>
std::vector<double> row_sums(const StencilField& a, Index row, Part part) {
  std::vector<double> sums(a.grid().size[0]);
  for (int t = 0; t < a.terms(); ++t) {
    const double* values = a.values(row, t);
    for (std::size_t x = 0; x < sums.size(); ++x) sums[x] += part(t, values[x]);
  }
  return sums;
}

inline std::vector<double> absolute_sums(const StencilField& a, Index row) {
  return row_sums(a, row, [](int, double value) { return std::abs(value); });
}

inline std::vector<double> off_diagonal_sums(const StencilField& a, Index row) {
  return row_sums(a, row, [centre = a.term_of({})](int t, double value) {
    return t == centre ? 0 : std::abs(value);
  });
}

/// Coefficient `term` of one unknown's equation; 0 for term -1.
inline double coefficient(const StencilField& a, Index unknown, int term) {
  const Index nx = a.grid().size[0];
  return term < 0 ? 0 : a.values(unknown / nx, term)[unknown % nx];
}

}  // namespace modegrid::solver
