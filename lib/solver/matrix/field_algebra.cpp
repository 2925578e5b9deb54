#include "modegrid/solver/matrix/field_algebra.hpp"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "modegrid/base/error.hpp"

namespace modegrid::solver {
namespace {

/// Calls `visit(x, j)` for each point x of `row` whose neighbour at `offset` is point j of its row.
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

std::vector<double> off_diagonal_sums(const StencilField& a, Index row) {
  return row_sums(a, row, [centre = a.term_of({})](int t, double value) {
    return t == centre ? 0 : std::abs(value);
  });
}

}  // namespace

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
    largest = std::max(
        largest, max_norm(row_sums(a, row, [](int, double value) { return std::abs(value); })));
  return largest;
}

double asymmetry(const StencilField& a) {
  const Grid& grid = a.grid();
  const int centre = std::max(0, a.term_of({}));
  const std::vector<double> zeros(grid.size[0]);
  std::set<std::array<Index, 3>> seen;
  double largest = 0;
  for (int t = 0; t < a.terms(); ++t) {
    const Offset& offset = a.offsets()[t];
    const int mirror = a.term_of(-offset);
    if (mirror >= 0 && mirror <= t) continue;
    for (Index row = 0; row < grid.rows(); ++row) {
      const Index other = grid.row_of(grid.row_start(row) + offset);
      if (other < 0 || !seen.insert({t, a.row_id(row), a.row_id(other)}).second) continue;
      const double* there = a.values(row, t);
      const double* back = mirror < 0 ? zeros.data() : a.values(other, mirror);
      const double* own_centre = a.values(row, centre);
      const double* other_centre = a.values(other, centre);
      for_each_neighbour(grid, offset, [&](int x, int j) {
        const double gap = std::abs(there[x] - back[j]);
        if (gap > 0)
          largest = std::max(largest, gap / std::max(gap, std::min(std::abs(own_centre[x]),
                                                                   std::abs(other_centre[j]))));
      });
    }
  }
  return largest;
}

std::vector<Index> fixed_unknowns(const StencilField& a) {
  const Index nx = a.grid().size[0];
  std::vector<std::vector<int>> in_row;
  for (const Index row : distinct_rows(a)) {
    const std::vector<double> coupling = off_diagonal_sums(a, row);
    in_row.emplace_back();
    for (int x = 0; x < nx; ++x) {
      if (coupling[x] == 0) in_row.back().push_back(x);
    }
  }
  std::vector<Index> fixed;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    for (const int x : in_row[a.row_id(row)]) fixed.push_back(row * nx + x);
  }
  return fixed;
}

StencilField without_couplings_to(const StencilField& a, const std::vector<Index>& fixed) {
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
        if (is_fixed[other * nx + j]) block[t * nx + x] = 0;
      });
    }
  };
  return {grid, a.offsets(), fill, [&](Index row) { return neighbourhood_key(a, row); }};
}

bool annihilates_constants(const StencilField& a) {
  bool coupled = false;
  for (const Index row : distinct_rows(a)) {
    const std::vector<double> sizes = off_diagonal_sums(a, row);
    const std::vector<double> sums = row_sums(a, row, [](int, double value) { return value; });
    for (std::size_t x = 0; x < sums.size(); ++x) {
      if (sizes[x] > 0 && std::abs(sums[x]) > 1e-14 * sizes[x]) return false;
      coupled = coupled || sizes[x] > 0;
    }
  }
  return coupled;
}

double absolute_product_norm(const StencilField& a, ConstView x) {
  // Neighbouring values are about equal, so each row's own value stands for them all.
  const Index nx = a.grid().size[0];
  double sum = 0;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    const std::vector<double> sizes =
        row_sums(a, row, [](int, double value) { return std::abs(value); });
    for (Index i = 0; i < nx; ++i) sum += std::pow(sizes[i] * x[row * nx + i], 2);
  }
  return std::sqrt(sum);
}

}  // namespace modegrid::solver
