#include "modegrid/solver/matrix/star.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::solver {
namespace {

/// Tells the rows apart by the sides that they touch.
int sides_of(const Grid& grid, Index row) {
  const Index j = row % grid.size[1];
  const Index k = row / grid.size[1];
  return (j == 0 ? 1 : 0) + (j + 1 == grid.size[1] ? 2 : 0) + (k == 0 ? 4 : 0) +
         (k + 1 == grid.size[2] ? 8 : 0);
}

/// The coefficient at `offset` of the first, the inner and the last points of a row.
std::array<double, 3> along_row(const Grid& grid, const Stencil<double>& star, Index row,
                                const Offset& offset) {
  const Offset start = grid.row_start(row);
  double value = grid.row_of(start + offset) < 0 ? 0 : star[offset];
  if (offset != Offset{}) return {offset[0] < 0 ? 0 : value, value, offset[0] > 0 ? 0 : value};
  for (int axis = 1; axis < grid.dim; ++axis) {
    if (start[axis] + 1 == grid.size[axis]) value += end_centre(grid, star, axis);
  }
  return {value, value, value + end_centre(grid, star, 0)};
}

}  // namespace

double end_centre(const Grid& grid, const Stencil<double>& star, int axis) {
  return (1 - 1 / grid.wall[axis][1]) *
         (star[Offset::along(axis)] + star[Offset::along(axis, -1)]) / 2;
}

StencilField star_field(const Grid& grid, const Stencil<double>& star) {
  std::vector<Offset> offsets;
  for (const auto& entry : star) offsets.push_back(entry.first);
  const Index nx = grid.size[0];
  const StencilField::FillRow fill = [&](Index row, View block) {
    for (Index t = 0; t < std::ssize(offsets); ++t) {
      const auto [first, inner, last] = along_row(grid, star, row, offsets[t]);
      std::fill_n(&block[t * nx], nx, inner);
      block[t * nx + nx - 1] = last;
      if (first != inner) block[t * nx] = first;
    }
  };
  StencilField::Builder builder(grid, offsets);

  std::vector<Index> key(1);
  for (Index row = 0; row < grid.rows(); ++row) {
    key[0] = sides_of(grid, row);
    builder.append(key, fill);
  }
  return builder.field();
}

std::optional<Stencil<double>> as_star(const StencilField& a) {
  const Grid& grid = a.grid();
  if (grid.components() > 1) return std::nullopt;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.periodic[axis] || grid.wall[axis][0] != 1 || grid.size[axis] < 3) return std::nullopt;
  }
  const Stencil<double> star = a.at(grid.size / Offset{2, 2, 2, 2});
  for (const auto& [offset, value] : star) {
    if (std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) > 1) return std::nullopt;
  }
  const int nx = grid.size[0];
  std::array<Index, 16> checked{};
  checked.fill(-1);
  for (Index row = 0; row < grid.rows(); ++row) {
    if (std::exchange(checked[sides_of(grid, row)], a.row_id(row)) == a.row_id(row)) continue;
    for (int t = 0; t < a.terms(); ++t) {
      const std::array<double, 3> expected = along_row(grid, star, row, a.offsets()[t]);
      const double* values = a.values(row, t);
      if (values[0] != expected[0] || values[nx - 1] != expected[2] ||
          std::count(values + 1, values + nx - 1, expected[1]) != nx - 2)
        return std::nullopt;
    }
  }
  return star;
}

std::optional<Stencil<double>> as_constant(const StencilField& a) {
  if (a.grid().components() > 1 || a.distinct_rows() > 1) return std::nullopt;
  const int nx = a.grid().size[0];
  for (int t = 0; t < a.terms(); ++t) {
    const double* values = a.values(0, t);
    if (std::count(values, values + nx, values[0]) != nx) return std::nullopt;
  }
  return a.at({});
}

}  // namespace modegrid::solver
