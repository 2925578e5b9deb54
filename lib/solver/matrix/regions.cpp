#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

namespace modegrid::solver {

namespace {

/// A quick test that suffices: each row is a chain, and hangs on an earlier row.
bool is_plainly_connected(const StencilField& a) {
  const Grid& grid = a.grid();
  const int nx = grid.size[0];
  std::set<std::array<Index, 3>> seen;
  for (Index row = 0; row < grid.rows(); ++row) {
    const Offset start = grid.row_start(row);
    const int axis = start[1] > 0 ? 1 : (start[2] > 0 ? 2 : 0);
    const Index before = axis == 0 ? row : grid.row_of(start - Offset::along(axis));
    if (!seen.insert({axis, a.row_id(row), a.row_id(before)}).second) continue;
    const auto links = [&](int along, Index other, int shift) {
      const int back = a.term_of(-Offset::along(along));
      const int forth = a.term_of(Offset::along(along));
      int count = 0;
      for (int x = shift; x < nx; ++x)
        count += (back >= 0 && a.values(row, back)[x] != 0) ||
                         (forth >= 0 && a.values(other, forth)[x - shift] != 0)
                     ? 1
                     : 0;
      return count;
    };
    if (links(0, row, 1) < nx - 1 || (axis > 0 && links(axis, before, 0) < nx)) return false;
  }
  return grid.unknowns() > grid.components();
}

/// For each point of a row, whether its couplings to the unknowns `step` components on fail to
/// cancel.
std::vector<bool> leaks(const StencilField& a, Index row, int step) {
  const std::vector<double> sizes = off_diagonal_sums(a, row);
  const std::vector<double> sums = row_sums(a, row, [&](int t, double value) {
    return a.offsets()[t][kComponentAxis] == step ? value : 0;
  });
  std::vector<bool> result(sums.size());
  for (std::size_t x = 0; x < sums.size(); ++x)
    result[x] = std::abs(sums[x]) > 1e-14 * sizes[x] || (step == 0 && sizes[x] == 0);
  return result;
}

/// In a grid of one piece, which components leak somewhere.
std::vector<bool> leaking_components(const StencilField& a) {
  const int components = a.grid().components();
  std::vector<bool> leaking(components);
  std::set<std::array<Index, 2>> seen;
  for (Index row = 0; row < a.grid().rows(); ++row) {
    const int own = a.grid().row_start(row)[kComponentAxis];
    if (!seen.insert({own, a.row_id(row)}).second) continue;
    for (int c = 0; c < components; ++c)
      leaking[c] = leaking[c] || std::ranges::any_of(leaks(a, row, c - own), std::identity());
  }
  return leaking;
}

/// Union-find, in which the root of a set is its first unknown.
class Pieces {
 public:
  explicit Pieces(Index count) : parent_(count) { std::iota(parent_.begin(), parent_.end(), 0U); }

  Index root(Index i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }

  void join(Index i, Index j) {
    i = root(i);
    j = root(j);
    parent_[std::max(i, j)] = static_cast<std::uint32_t>(std::min(i, j));
  }

 private:
  std::vector<std::uint32_t> parent_;
};

/// Calls `visit(x, column)` for the nonzero entries of a row's equations that lie `step` components
/// on.
template <class Visit>
void for_each_entry(const StencilField& a, Index row, int step, Visit visit) {
  const Grid& grid = a.grid();
  for (int t = 0; t < a.terms(); ++t) {
    const Offset& offset = a.offsets()[t];
    const Index other = grid.row_of(grid.row_start(row) + offset);
    if (other < 0 || offset == Offset{} || offset[kComponentAxis] != step) continue;
    const double* values = a.values(row, t);
    for_each_neighbour(grid, offset, [&](int x, int j) {
      if (values[x] != 0) visit(x, other * grid.size[0] + j);
    });
  }
}

/// By the roots of the pieces.
std::vector<bool> leaking_pieces(const StencilField& a, Pieces& pieces) {
  const Grid& grid = a.grid();
  const Index nx = grid.size[0];
  std::vector<bool> leaking(grid.unknowns());
  for (Index row = 0; row < grid.rows(); ++row) {
    const int own = grid.row_start(row)[kComponentAxis];
    for (int step = -own; step < grid.components() - own; ++step) {
      std::vector<bool> leaks_at = leaks(a, row, step);
      if (step == 0) {
        for (Index x = 0; x < nx; ++x) {
          if (leaks_at[x]) leaking[pieces.root(row * nx + x)] = true;
        }
        continue;
      }
      // Couplings that cancel only across two pieces do not cancel for either.
      std::vector<Index> met(nx, -1);
      for_each_entry(a, row, step, [&](int x, Index column) {
        const Index before = std::exchange(met[x], pieces.root(column));
        if (before >= 0 && before != met[x]) leaks_at[x] = true;
      });
      for_each_entry(a, row, step, [&](int x, Index column) {
        if (leaks_at[x]) leaking[pieces.root(column)] = true;
      });
    }
  }
  return leaking;
}

}  // namespace

Regions::Regions(const StencilField& a) : is_one_piece_(is_plainly_connected(a)) {
  const Grid& grid = a.grid();
  if (is_one_piece_) {
    const Index points = grid.unknowns() / grid.components();
    const std::vector<bool> leaking = leaking_components(a);
    for (int c = 0; c < grid.components(); ++c) {
      if (!leaking[c]) include(c * points, (c + 1) * points, count());
    }
  } else {
    Pieces pieces(grid.unknowns());
    for (Index row = 0; row < grid.rows(); ++row)
      for_each_entry(a, row, 0,
                     [&](int x, Index column) { pieces.join(row * grid.size[0] + x, column); });
    const std::vector<bool> leaking = leaking_pieces(a, pieces);
    std::unordered_map<Index, int> numbers;
    for (Index i = 0; i < grid.unknowns(); ++i) {
      if (const Index root = pieces.root(i); !leaking[root])
        include(i, i + 1, numbers.try_emplace(root, count()).first->second);
    }
  }
  if (is_one_piece_ && grid.components() == 1) return;
  std::vector<double> largest(count());
  for_each([&, centre = a.term_of({})](Index i, int region) {
    if (const double size = std::abs(coefficient(a, i, centre)); size > largest[region])
      std::tie(largest[region], regions_[region].strongest) = std::pair(size, i);
  });
}

void Regions::include(Index begin, Index end, int region) {
  if (region == count()) regions_.push_back({0, begin, begin});
  regions_[region].size += end - begin;
  if (!runs_.empty() && runs_.back().end == begin && runs_.back().region == region) {
    runs_.back().end = end;
  } else {
    runs_.push_back({begin, end, region});
  }
}

std::vector<double> Regions::means(ConstView v) const {
  std::vector<double> result(count());
  for (const Run& run : runs_)
    result[run.region] += std::reduce(v.begin() + run.begin, v.begin() + run.end, 0.0);
  for (int region = 0; region < count(); ++region)
    result[region] /= static_cast<double>(regions_[region].size);
  return result;
}

void Regions::remove_means(View v) const {
  const std::vector<double> mean = means(v);
  for (const Run& run : runs_) {
    const double shift = mean[run.region];
    for (Index i = run.begin; i < run.end; ++i) v[i] -= shift;
  }
}

}  // namespace modegrid::solver
