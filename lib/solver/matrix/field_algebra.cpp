#include "modegrid/solver/matrix/field_algebra.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/matrix/survey.hpp"

namespace modegrid::solver {

StencilField transposed(const StencilField& a) {
  const Grid& grid = a.grid();
  std::vector<Offset> offsets;
  for (const Offset& offset : a.offsets()) offsets.push_back(-offset);
  std::ranges::sort(offsets);
  const auto fill = [&](Index row, View block) {
    for (Index t = 0; t < std::ssize(offsets); ++t) {
      const Index other = grid.row_of(grid.row_start(row) + offsets[t]);
      if (other < 0) continue;
      const double* values = a.values(other, a.term_of(-offsets[t]));
      for_each_neighbour(grid, offsets[t],
                         [&](int x, int j) { block[t * grid.size[0] + x] = values[j]; });
    }
  };
  return {grid, offsets, fill, [&](Index row) { return neighbourhood_key(a, row); }};
}

StencilField plus_diagonal(const StencilField& a, ConstView d) {
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  return {a.grid(), a.offsets(), [&](Index row, View block) {
            std::copy_n(a.values(row, 0), block.size(), block.begin());
            for (Index x = 0; x < nx; ++x) block[centre * nx + x] += d[row * nx + x];
          }};
}

const double* nonzero_diagonal(const StencilField& a, Index row, const char* user) {
  const Grid& grid = a.grid();
  const int centre = a.term_of({});
  const double* diagonal = centre < 0 ? nullptr : a.values(row, centre);
  const Index zero_at =
      centre < 0 ? 0 : std::find(diagonal, diagonal + grid.size[0], 0.0) - diagonal;
  if (zero_at < grid.size[0]) {
    throw Breakdown(fmt::format(
        "{} divides by a zero diagonal entry at point {} of the {} grid", user,
        grid.name_of(grid.row_start(row) + Offset{static_cast<int>(zero_at)}), grid.shape()));
  }
  return diagonal;
}

StencilField with_unit_diagonal(const StencilField& a) {
  const Index nx = a.grid().size[0];
  const auto fill = [&](Index row, View block) {
    const double* diagonal = nonzero_diagonal(a, row, "the method");
    for (int t = 0; t < a.terms(); ++t) {
      for (Index x = 0; x < nx; ++x) block[t * nx + x] = a.values(row, t)[x] / diagonal[x];
    }
  };
  return {a.grid(), a.offsets(), fill, [&](Index row) { return std::vector{a.row_id(row)}; }};
}

std::vector<Index> distinct_rows(const StencilField& a) {
  std::vector<Index> rows;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    if (a.row_id(row) == std::ssize(rows)) rows.push_back(row);
  }
  return rows;
}

double max_row_sum(const StencilField& a) {
  double largest = 0;
  for (const Index row : distinct_rows(a))
    largest = std::max(largest, max_norm(absolute_sums(a, row)));
  return largest;
}

bool is_symmetric(const StencilField& a) { return survey_of(a).is_symmetric; }

std::vector<Index> dominated_unknowns(const StencilField& a, double ratio) {
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  std::vector<std::vector<int>> in_row;
  for (const Index row : distinct_rows(a)) {
    const std::vector<double> coupling = off_diagonal_sums(a, row);
    in_row.emplace_back();
    for (int x = 0; x < nx; ++x) {
      if (coupling[x] <= (centre < 0 ? 0 : ratio * std::abs(a.values(row, centre)[x])))
        in_row.back().push_back(x);
    }
  }
  std::vector<Index> found;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    for (const int x : in_row[a.row_id(row)]) found.push_back(row * nx + x);
  }
  return found;
}

std::vector<Index> empty_rows(const StencilField& a) {
  std::vector<Index> rows = fixed_unknowns(a);
  std::erase_if(rows,
                [&, centre = a.term_of({})](Index i) { return coefficient(a, i, centre) != 0; });
  return rows;
}

StencilField without_couplings_to(const StencilField& a, const std::vector<Index>& fixed) {
  if (fixed.empty()) return a;
  const Grid& grid = a.grid();
  const Index nx = grid.size[0];
  std::vector<bool> is_fixed(grid.unknowns());
  for (const Index unknown : fixed) is_fixed[unknown] = true;
  const auto fill = [&](Index row, View block) {
    std::copy_n(a.values(row, 0), block.size(), block.begin());
    for (int t = 0; t < a.terms(); ++t) {
      const Index other = grid.row_of(grid.row_start(row) + a.offsets()[t]);
      if (other < 0 || a.offsets()[t] == Offset{}) continue;
      for_each_neighbour(grid, a.offsets()[t], [&](int x, int j) {
        if (is_fixed[other * nx + j] || is_fixed[row * nx + x]) block[t * nx + x] = 0;
      });
    }
  };
  return {grid, a.offsets(), fill, [&](Index row) { return neighbourhood_key(a, row); }};
}

StencilField folded(const StencilField& a) {
  Grid grid = a.grid();
  Offset kept = kUnitBox;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (!grid.periodic[axis] || grid.size[axis] > 1) continue;
    kept[axis] = 0;
    grid.periodic[axis] = false;
    grid.wall[axis].fill(Grid::kNoWall);
  }
  if (kept == kUnitBox) return a;
  std::set<Offset> targets;
  for (const Offset& offset : a.offsets()) targets.insert(offset * kept);
  const Index nx = grid.size[0];
  const auto fill = [&](Index row, View block) {
    for (int t = 0; t < a.terms(); ++t) {
      const Index target = std::distance(targets.begin(), targets.find(a.offsets()[t] * kept));
      for (Index x = 0; x < nx; ++x) block[target * nx + x] += a.values(row, t)[x];
    }
  };
  return {grid, {targets.begin(), targets.end()}, fill, [&](Index row) {
            return std::vector{a.row_id(row)};
          }};
}

double rounding_level(const StencilField& a, ConstView x) {
  // Neighbouring values are about equal, so each row's own value stands for them all.
  const Index nx = a.grid().size[0];
  double sum = 0;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    const std::vector<double> sizes = absolute_sums(a, row);
    for (Index i = 0; i < nx; ++i) sum += std::pow(sizes[i] * x[row * nx + i], 2);
  }
  return std::numeric_limits<double>::epsilon() / 4 * std::sqrt(sum);
}

ScaledNorms scaled_norms(const StencilField& a, ConstView v, ConstView diagonal) {
  const Index nx = a.grid().size[0];
  ScaledNorms norms;
  std::vector<double> sizes;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    if (a.row_id(row) != a.row_id(row - 1)) sizes = absolute_sums(a, row);
    for (Index x = 0, i = row * nx; x < nx; ++x, ++i) {
      const double size = sizes[x] + (diagonal.empty() ? 0 : std::abs(diagonal[i]));
      const double scaled = size > 0 ? std::abs(v[i]) / size : 0;
      norms.two += scaled * scaled;
      norms.largest = std::max(norms.largest, scaled);
    }
  }
  norms.two = std::sqrt(norms.two);
  return norms;
}

}  // namespace modegrid::solver
