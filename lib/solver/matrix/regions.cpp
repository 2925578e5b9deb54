#include "modegrid/solver/matrix/regions.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <set>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/matrix/pieces.hpp"

namespace modegrid::solver {

namespace {

/// For each point of a row, whether its couplings to the unknowns `step` components on fail to
/// cancel.
std::vector<char> leaks(const StencilField& a, Index row, int step) {
  const Index nx = a.grid().size[0];
  std::vector<double> sizes(nx);
  std::vector<double> sums(nx);
  for (int t = 0; t < a.terms(); ++t) {
    const double* values = a.values(row, t);
    const double counts = a.offsets()[t][kComponentAxis] == step ? 1 : 0;
    // Couplings to other fields have other units.
    const double couples = a.offsets()[t] == Offset{} ? 0 : counts;
    for (Index x = 0; x < nx; ++x) {
      sums[x] += counts * values[x];
      sizes[x] += couples * std::abs(values[x]);
    }
  }
  std::vector<char> result(nx);
  for (Index x = 0; x < nx; ++x)
    result[x] =
        static_cast<char>(std::abs(sums[x]) > 1e-14 * sizes[x] || (step == 0 && sizes[x] == 0));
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

/// Calls `visit(x, column, value)` for the nonzero entries of a row's equations that lie `step`
/// components on.
template <class Visit>
void for_each_entry(const StencilField& a, Index row, int step, Visit visit,
                    bool backward_only = false) {
  const Grid& grid = a.grid();
  for (int t = a.terms() - 1; t >= 0; --t) {
    const Offset& offset = a.offsets()[t];
    if (backward_only && offset > Offset{} && a.term_of(-offset) >= 0) continue;
    const Index other = grid.row_of(grid.row_start(row) + offset);
    if (other < 0 || offset == Offset{} || offset[kComponentAxis] != step) continue;
    const double* values = a.values(row, t);
    for_each_neighbour(grid, offset, [&](int x, int j) {
      if (values[x] != 0) visit(x, other * grid.size[0] + j, values[x]);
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
      std::vector<char> leaks_at = leaks(a, row, step);
      if (step == 0) {
        for (Index x = 0; x < nx; ++x) {
          if (leaks_at[x] != 0) leaking[pieces.root(row * nx + x)] = true;
        }
        continue;
      }
      // Couplings that cancel only across two pieces do not cancel for either.
      std::vector<Index> met(nx, -1);
      for_each_entry(a, row, step, [&](int x, Index column, double) {
        const Index before = std::exchange(met[x], pieces.root(column));
        if (before >= 0 && before != met[x]) leaks_at[x] = 1;
      });
      for_each_entry(a, row, step, [&](int x, Index column, double) {
        if (leaks_at[x] != 0) leaking[pieces.root(column)] = true;
      });
    }
  }
  return leaking;
}

template <class Links>
bool any_island(std::vector<double>& diagonal, Links for_each_link) {
  struct Island {
    double leak = 0;
    double outward = 0;
    double strongest = 0;
    Index size = 0;
  };
  for (double& value : diagonal) value = std::abs(value);
  std::vector<double> leaks = diagonal;
  std::vector<std::tuple<Index, Index, double>> weak;
  Pieces pieces(std::ssize(diagonal));
  for_each_link([&](Index i, Index j, double weight) {
    leaks[i] -= weight;
    if (weight < kWeakLink * std::max(diagonal[i], diagonal[j])) {
      weak.emplace_back(i, j, weight);
    } else {
      pieces.join(i, j);
    }
  });
  std::unordered_map<Index, Island> islands;
  for (const auto& [i, j, weight] : weak) {
    if (pieces.root(i) != pieces.root(j)) islands[pieces.root(i)].outward += weight;
  }
  for (Index i = 0; i < std::ssize(diagonal) && !islands.empty(); ++i) {
    const auto found = islands.find(pieces.root(i));
    if (found == islands.end()) continue;
    found->second.leak += std::max(0.0, leaks[i]);
    found->second.strongest = std::max(found->second.strongest, diagonal[i]);
    ++found->second.size;
  }
  return std::ranges::any_of(islands, [](const auto& entry) {
    const Island& island = entry.second;
    return island.size > 1 && island.leak + island.outward < 100 * kWeakLink * island.strongest;
  });
}

}  // namespace

bool has_islands(const StencilField& a) {
  const Index nx = a.grid().size[0];
  const int centre = a.term_of({});
  if (centre < 0) return false;
  const auto for_each_link = [&](auto visit) {
    for (Index row = 0; row < a.grid().rows(); ++row)
      for_each_entry(a, row, 0, [&](int x, Index column, double value) {
        visit(row * nx + x, column, std::abs(value));
      });
  };
  std::vector<double> diagonal;
  diagonal.reserve(a.grid().unknowns());
  for (Index row = 0; row < a.grid().rows(); ++row)
    diagonal.insert(diagonal.end(), a.values(row, centre), a.values(row, centre) + nx);
  return any_island(diagonal, for_each_link);
}

bool has_islands(const SparseRows& a) {
  std::vector<double> diagonal(a.size());
  for (Index row = 0; row < a.size(); ++row) diagonal[row] = a.at(row, row);
  return any_island(diagonal, [&](auto visit) {
    for (Index row = 0; row < a.size(); ++row) {
      a.for_each(row, [&](int column, double value) {
        if (column != row) visit(row, column, std::abs(value));
      });
    }
  });
}

Regions::Regions(const StencilField& a, const Survey& survey)
    : is_one_piece_(survey.is_plainly_connected) {
  const Grid& grid = a.grid();
  if (is_one_piece_) {
    const Index points = grid.unknowns() / grid.components();
    const std::vector<bool> leaking =
        grid.components() > 1 ? leaking_components(a) : std::vector{survey.leaks};
    for (int c = 0; c < grid.components(); ++c) {
      if (!leaking[c]) include(c * points, (c + 1) * points, count());
    }
  } else {
    Pieces pieces(grid.unknowns());
    for (Index row = 0; row < grid.rows(); ++row)
      for_each_entry(
          a, row, 0,
          [&](int x, Index column, double) { pieces.join(row * grid.size[0] + x, column); },
          !survey.may_couple_fixed);
    include_floating(pieces, leaking_pieces(a, pieces));
  }
  if (is_one_piece_ && grid.components() == 1) return;
  std::vector<double> largest(count());
  for_each([&, centre = a.term_of({})](Index i, int region) {
    if (const double size = std::abs(coefficient(a, i, centre)); size > largest[region])
      std::tie(largest[region], regions_[region].strongest) = std::pair(size, i);
  });
}

Regions::Regions(const SparseRows& a) {
  Pieces pieces(a.size());
  for (Index row = 0; row < a.size(); ++row)
    a.for_each(row, [&](int column, double) { pieces.join(row, column); });
  std::vector<bool> leaking(a.size());
  for (Index row = 0; row < a.size(); ++row) {
    double sum = 0;
    double couplings = 0;
    a.for_each(row, [&](int column, double value) {
      sum += value;
      couplings += column == row ? 0 : std::abs(value);
    });
    if (couplings == 0 || std::abs(sum) > 1e-14 * couplings) leaking[pieces.root(row)] = true;
    is_one_piece_ = is_one_piece_ && pieces.root(row) == 0;
  }
  include_floating(pieces, leaking);
}

void Regions::include_floating(Pieces& pieces, const std::vector<bool>& leaking) {
  std::unordered_map<Index, int> numbers;
  for (Index i = 0; i < std::ssize(leaking); ++i) {
    if (const Index root = pieces.root(i); !leaking[root])
      include(i, i + 1, numbers.try_emplace(root, count()).first->second);
  }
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

std::vector<double> Regions::sums_of(ConstView v) const {
  std::vector<double> result(count());
  for (const Run& run : runs_) result[run.region] += sum(v.subspan(run.begin, run.end - run.begin));
  return result;
}

std::vector<double> Regions::means(ConstView v) const {
  std::vector<double> result = sums_of(v);
  for (int region = 0; region < count(); ++region)
    result[region] /= static_cast<double>(regions_[region].size);
  return result;
}

void Regions::remove_means(View v) const {
  const std::vector<double> mean = means(v);
  for (const Run& run : runs_) shift(-mean[run.region], v.subspan(run.begin, run.end - run.begin));
}

}  // namespace modegrid::solver
