#include "modegrid/solver/nodal/nodal_equations.hpp"

#include <algorithm>
#include <limits>

namespace modegrid::solver {

namespace {

/// The absolute sum of a row of elasticity, over its diagonal entry.
constexpr double kRowSize = 3;

double first_diagonal(Index size, const RowReader& rows, std::span<const Index> held) {
  Index row = 0;
  while (row < std::ssize(held) && held[row] == row) ++row;
  double sum = 0;
  for (const auto [column, value] : row < size ? rows(row) : std::span<const Coupling>())
    sum += column == row ? value : 0;
  return sum != 0 ? sum : 1;
}

}  // namespace

NodalEquations::NodalEquations(const Grid& grid, RowReader rows, std::vector<Index> held,
                               const Sites& sites)
    : grid_(grid),
      rows_(std::move(rows)),
      blocks_(grid.unknowns(), rows_, held, sites, first_diagonal(grid.unknowns(), rows_, held)) {
  fixed = std::move(held);
  double least = INFINITY;
  double most = 0;
  for (const int i : blocks_.order.node_at) {
    if (i < 0) continue;
    least = std::min(least, std::abs(blocks_.diagonal(i)));
    most = std::max(most, std::abs(blocks_.diagonal(i)));
  }
  survey_.size_range = most / least;
  survey_.typical_diagonal = blocks_.unit;
  survey_.is_m_matrix = false;
  is_symmetric = true;
  has_uneven_rows = survey_.size_range > 10;
}

void NodalEquations::given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const {
  for (Index i = 0; i < std::ssize(r); ++i) {
    double sum = 0;
    for (const auto [column, value] : rows_(i))
      sum += with_diagonal || column != i ? value * x[column] : 0;
    r[i] = b[i] - sum;
  }
}

void NodalEquations::residual(ConstView x, ConstView f, View r) const {
  multiply(x, r);
  add(1, f, -1, r);
}

double NodalEquations::rounding_level(ConstView x) const {
  double sum = 0;
  for (Index i = 0; i < std::ssize(x); ++i) sum += std::pow(blocks_.diagonal(i) * x[i], 2);
  return std::numeric_limits<double>::epsilon() / 4 * kRowSize * std::sqrt(sum);
}

ScaledNorms NodalEquations::scaled_norms(ConstView v) const {
  double sum = 0;
  double largest = 0;
  for (Index i = 0; i < std::ssize(v); ++i) {
    const double value = std::abs(v[i] / (kRowSize * diagonal(i)));
    sum += value * value;
    largest = std::max(largest, value);
  }
  return {std::sqrt(sum), largest};
}

}  // namespace modegrid::solver
