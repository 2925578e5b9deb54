#include "modegrid/stencil/sparse_entries.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <set>

#include <fmt/core.h>
#include <unordered_map>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid {
namespace {

constexpr std::size_t kSlots = 1024;

/// Fibonacci hashing of a distance from the diagonal.
std::size_t slot_of(Index distance) {
  return static_cast<std::size_t>(distance) * 0x9e3779b97f4a7c15U >>
         (64 - std::countr_zero(kSlots));
}

/// Whether an entry steps only along the axes that it wraps around.
bool wraps_straight(const Offset& offset, Offset wrapped) {
  wrapped[kComponentAxis] = 1;
  return offset * wrapped == offset;
}

/// Turns matrix entries into offsets, remembering the last row to save most divisions.
class EntryLocator {
 public:
  explicit EntryLocator(const Grid& grid) : grid_(grid) {}

  /// The step from the row's point to the column's, the short way round on axes that may wrap.
  Offset offset(Index row, Index column) {
    if (row != row_) {
      const bool next_in_line = row == row_ + 1 && row_ >= 0 && point_[0] + 1 < grid_.size[0];
      point_ = next_in_line ? point_ + Offset{1} : unflatten(row, grid_.size);
      row_ = row;
    }
    auto& recent = recent_[slot_of(column - row)];
    if (recent.first != column - row || !inside(point_ + recent.second)) {
      recent = {column - row, unflatten(column, grid_.size) - point_};
    }
    Offset step = recent.second;
    wrapped_ = {};
    for (int axis = 0; axis < grid_.dim; ++axis) {
      const int size = grid_.size[axis];
      if (std::abs(step[axis]) > 2 && 2 * std::abs(step[axis]) > size) {
        step[axis] += step[axis] > 0 ? -size : size;
        wrapped_[axis] = 1;
      }
    }
    return step;
  }
  const Offset& point() const { return point_; }
  const Offset& wrapped() const { return wrapped_; }

 private:
  bool inside(const Offset& point) const {
    for (int axis = 0; axis < kAxes; ++axis) {
      if (point[axis] < 0 || point[axis] >= grid_.size[axis]) return false;
    }
    return true;
  }

  const Grid& grid_;
  Index row_ = -1;
  Offset point_;
  Offset wrapped_;
  std::array<std::pair<Index, Offset>, kSlots> recent_{};
};

/// A dense table from offsets within the radius limit to term numbers.
class TermTable {
 public:
  explicit TermTable(int components)
      : shift_{kMaxRadius, kMaxRadius, kMaxRadius, components - 1},
        box_(shift_ + shift_ + kUnitBox),
        terms_(volume(box_), -1) {}
  int& operator[](const Offset& offset) { return terms_[flatten(offset + shift_, box_)]; }

 private:
  Offset shift_;
  Offset box_;
  std::vector<int> terms_;
};

/// Reads a matrix line by line, and learns its offsets and the axes along which it wraps.
class LineReader {
 public:
  /// The `known` offsets take the first term numbers.
  LineReader(const SparseEntries& matrix, const Grid& grid, std::vector<Offset> known,
             int most_radius)
      : most_radius_(most_radius), matrix_(matrix), grid_(grid), offsets_(std::move(known)) {
    for (int t = 0; t < std::ssize(offsets_); ++t) table_[offsets_[t]] = t;
  }

  /// Adds the line's entries to `block`, except those of terms that lie past its end.
  void read(Index line, std::span<double> block) {
    const Index first = line * grid_.size[0];
    matrix_.visit_rows(first, first + grid_.size[0], [&](Index row, Index column, double value) {
      if (!std::isfinite(value)) refuse_value(row, column);
      if (value == 0) return;
      Stretch& stretch = stretches_[slot_of(column - row)];
      if (stretch.distance != column - row || row < stretch.first || row >= stretch.last)
        stretch = stretch_around(row, column);
      if (row + stretch.shift < std::ssize(block)) block[row + stretch.shift] += value;
    });
  }

  std::vector<Offset> offsets() const {
    std::vector<Offset> sorted = offsets_;
    std::ranges::sort(sorted);
    return sorted;
  }

  /// Read on the wrong grid, a stencil matrix shows entries that wrap and step to the next line at
  /// once. A periodic axis also has entries that wrap straight across.
  Grid grid_with_wraps() const {
    Grid grid = grid_;
    for (int axis = 0; axis < grid.dim; ++axis) {
      if (wraps_[axis] > 0 && straight_wraps_[axis] == 0 && !grid.periodic[axis] &&
          first_skew_wrap_)
        throw misfit(first_skew_wrap_->first, first_skew_wrap_->second, "on opposite sides");
      grid.periodic[axis] = grid.periodic[axis] || wraps_[axis] > 0;
    }
    return grid;
  }

 private:
  /// The rows [first, last) of a line in which one distance from the diagonal means one offset.
  struct Stretch {
    Index distance, first, last;
    /// From a row to its place in the line's block.
    Index shift;
  };

  [[gnu::noinline]] Stretch stretch_around(Index row, Index column) {
    const Offset offset = locate_.offset(row, column);
    if (reach(offset) > most_radius_)
      throw misfit(row, column, fmt::format("past the stencil radius limit of {}", most_radius_));
    if (locate_.wrapped() != Offset{}) {
      wraps_ = wraps_ + locate_.wrapped();
      if (wraps_straight(offset, locate_.wrapped())) {
        straight_wraps_ = straight_wraps_ + locate_.wrapped();
      } else if (!first_skew_wrap_) {
        first_skew_wrap_ = {row, column};
      }
    }
    if (table_[offset] < 0) {
      table_[offset] = static_cast<int>(offsets_.size());
      offsets_.push_back(offset);
    }
    const Index nx = grid_.size[0];
    const Index from = row % nx;
    const Index to = column % nx;
    return {column - row, row - std::min(from, to), row + nx - std::max(from, to),
            table_[offset] * nx - (row - from)};
  }

  [[noreturn, gnu::noinline]] static void refuse_value(Index row, Index column) {
    throw Error(fmt::format("matrix entry ({}, {}) is not finite", row + 1, column + 1));
  }

  NeedsInput misfit(Index row, Index column, const std::string& why) const {
    return NeedsInput(
        fmt::format("matrix entry ({}, {}) does not fit a stencil on the {} grid: it joins points "
                    "{} and {}, {}",
                    row + 1, column + 1, grid_.shape(), grid_.name_of(unflatten(row, grid_.size)),
                    grid_.name_of(unflatten(column, grid_.size)), why),
        NeedsInput::Input::grid);
  }

  int most_radius_;
  const SparseEntries& matrix_;
  const Grid& grid_;
  std::vector<Offset> offsets_;
  TermTable table_{grid_.components()};
  EntryLocator locate_{grid_};
  std::array<Stretch, kSlots> stretches_{};
  Offset wraps_;
  Offset straight_wraps_;
  std::optional<std::pair<Index, Index>> first_skew_wrap_;
};

/// The offsets in every `step`th line and the last.
std::vector<Offset> offsets_in_lines(const SparseEntries& matrix, const Grid& grid, Index step,
                                     int most_radius) {
  LineReader reader(matrix, grid, {Offset{}}, most_radius);
  for (Index line = 0; line < grid.rows(); line += step) reader.read(line, {});
  reader.read(grid.rows() - 1, {});
  return reader.offsets();
}

/// A few lines show all the offsets of most matrices, which saves a pass over the entries.
std::vector<Offset> likely_offsets(const SparseEntries& matrix, const Grid& grid, int most_radius) {
  try {
    return offsets_in_lines(matrix, grid, grid.rows() / 61 + 1, most_radius);
  } catch (const Error&) {
    // This names the first entry at fault.
    return offsets_in_lines(matrix, grid, 1, most_radius);
  }
}

/// Chooses each axis's origin so that the grid halves as often as it can, and finds the sides
/// without a Dirichlet wall: their rows sum to zero or are identity rows.
Grid label_sides(const StencilField& field) {
  Grid grid = field.grid();
  for (int axis = 0; axis < grid.dim; ++axis) {
    const auto size = static_cast<unsigned>(grid.size[axis]);
    for (int side = 0; side < 2; ++side) {
      Offset point = grid.size / Offset{2, 2, 2, grid.components() + 1};
      point[axis] = side * (grid.size[axis] - 1);
      const Stencil<double> stencil = field.at(point);
      double sum = 0;
      for (const auto& entry : stencil) sum += entry.second;
      const bool free = stencil.size() == 1 || std::abs(sum) <= 1e-10 * std::abs(stencil[{}]);
      grid.wall[axis][side] = free ? Grid::kNoWall : 1;
    }
    const bool keeps_ends =
        grid.wall[axis][0] == Grid::kNoWall || (size > 3 && std::countr_zero(size - 1) > 2);
    grid.origin[axis] = grid.periodic[axis] || keeps_ends ? 0 : 1;
  }
  return grid;
}

/// The entries at one distance from the main diagonal, with the first of them.
struct Diagonal {
  Index row;
  Index column;
  Index entries;
};

std::vector<Diagonal> diagonals_of(const SparseEntries& matrix) {
  std::vector<Diagonal> diagonals;
  std::unordered_map<Index, std::size_t> numbers;
  std::array<std::pair<Index, std::size_t>, kSlots> recent;
  recent.fill({matrix.size, 0});
  matrix.visit_rows(0, matrix.size, [&](Index row, Index column, double value) {
    if (value == 0) return;
    auto& [distance, number] = recent[slot_of(column - row)];
    if (distance != column - row) {
      distance = column - row;
      // No stencil has so many, so the rest may count as one.
      number = diagonals.size() < 4 * kSlots || numbers.contains(distance)
                   ? numbers.try_emplace(distance, diagonals.size()).first->second
                   : diagonals.size() - 1;
      if (number == diagonals.size()) diagonals.push_back({row, column, 0});
    }
    ++diagonals[number].entries;
  });
  return diagonals;
}

std::optional<Index> score_of(const SparseEntries& matrix, const std::vector<Diagonal>& diagonals,
                              const Grid& grid) {
  EntryLocator locate(grid);
  std::vector<Offset> offsets;
  std::array<bool, 125> is_known{};
  Offset wraps;
  Offset straight;
  int radius = 0;
  // For each axis but the first: the entries that step along it from the far end of the axis
  // before, less twice those that step straight.
  std::array<Index, 3> carries{};
  const auto is_near = [&](Index row, Index column) {
    const Offset offset = locate.offset(row, column);
    if (reach(offset) > 2) return false;
    radius = std::max(radius, reach(offset));
    if (!std::exchange(is_known[62 + offset[0] + 5 * offset[1] + 25 * offset[2]], true))
      offsets.push_back(offset);
    for (int axis = 1; axis < grid.dim; ++axis) {
      if (offset[axis] != 1 || offset[(axis + 1) % 3] != 0) continue;
      if (offset[axis - 1] == 0) carries[axis] -= 2;
      if (offset[axis - 1] == 1 - grid.size[axis - 1]) ++carries[axis];
    }
    if (locate.wrapped() == Offset{}) return true;
    wraps = wraps + locate.wrapped();
    if (wraps_straight(offset, locate.wrapped())) straight = straight + locate.wrapped();
    return true;
  };

  // A few far entries, as wells have, do not hide a grid.
  std::array<Index, 2> near_and_far{};
  const auto has_few_far = [&] { return 200 * near_and_far[1] <= near_and_far[0]; };
  for (const Diagonal& diagonal : diagonals)
    near_and_far[is_near(diagonal.row, diagonal.column) ? 0 : 1] += diagonal.entries;
  if (!has_few_far()) return std::nullopt;
  const bool has_far = near_and_far[1] > 0;
  // A few planes at each end and in the middle show the entries that cross the ends of lines.
  const Index window = std::min(matrix.size, 3 * matrix.size / grid.size[grid.dim - 1] + 64);
  bool fits = true;
  for (const Index first : {Index{0}, (matrix.size - window) / 2, matrix.size - window}) {
    matrix.visit_rows(first, first + window, [&](Index row, Index column, double value) {
      fits = fits && (value == 0 || is_near(row, column) || has_far);
    });
  }
  if (!fits) return std::nullopt;

  Index score = 1000 * Index{radius} + 4 * std::ssize(offsets) + grid.dim;
  if (has_far) score += kFarEntriesScore + 1000 * near_and_far[1];
  // One axis cut into two hides a few entries of radius 2, as in one-sided boundary rows.
  if (std::ranges::max(carries) > 0) score += 1500;
  for (const Offset& offset : offsets)
    score += (offset[0] != 0 ? 1 : 0) + (offset[1] != 0 ? 1 : 0) + (offset[2] != 0 ? 1 : 0);
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (wraps[axis] > 0 && straight[axis] == 0) return std::nullopt;
  }
  return score;
}

}  // namespace

std::optional<Index> misfit_score(const SparseEntries& matrix, const Grid& grid) {
  return score_of(matrix, diagonals_of(matrix), grid);
}

Grid infer_grid(const SparseEntries& matrix) { return best_grid(matrix).first; }

std::pair<Grid, Index> best_grid(const SparseEntries& matrix) {
  const Index size = matrix.size;
  const std::vector<Diagonal> diagonals = diagonals_of(matrix);
  // A line or plane has a length near the distance of some entry from the diagonal.
  std::set<Index> strides;
  for (const Diagonal& diagonal : diagonals) {
    const Index distance = std::abs(diagonal.column - diagonal.row);
    for (Index stride = std::max<Index>(2, distance - 1); stride <= distance + 1 && stride < size;
         ++stride) {
      if (size % stride == 0 && distance > 1) strides.insert(stride);
    }
  }

  std::vector<Grid> candidates{Grid::dirichlet(static_cast<int>(size))};
  for (const Index line : strides) {
    candidates.push_back(Grid::dirichlet(static_cast<int>(line), static_cast<int>(size / line)));
    for (const Index plane : strides) {
      if (plane > line && plane % line == 0 && candidates.size() < 256) {
        candidates.push_back(Grid::dirichlet(static_cast<int>(line), static_cast<int>(plane / line),
                                             static_cast<int>(size / plane)));
      }
    }
  }
  std::multimap<Index, Grid> fitting;
  for (const Grid& grid : candidates) {
    if (const auto score = score_of(matrix, diagonals, grid)) fitting.emplace(*score, grid);
  }
  if (fitting.empty())
    throw NeedsInput(fmt::format("the {0} x {0} matrix is not a compact stencil on any grid", size),
                     NeedsInput::Input::grid);
  const auto best = fitting.begin();
  if (fitting.count(best->first) > 1) {
    throw NeedsInput(fmt::format("the matrix fits both a {} and a {} grid", best->second.shape(),
                                 std::next(best)->second.shape()),
                     NeedsInput::Input::grid);
  }
  return {best->second, best->first};
}

StencilField with_found_sides(const StencilField& field) { return field.on(label_sides(field)); }

StencilField to_field(const SparseEntries& matrix, Grid grid, int most_radius) {
  if (grid.unknowns() != matrix.size) {
    throw Error(fmt::format("the {} grid has {} unknowns, but the matrix has {} rows", grid.shape(),
                            grid.unknowns(), matrix.size));
  }
  for (std::vector<Offset> offsets = likely_offsets(matrix, grid, most_radius);;) {
    require_memory(8.0 * static_cast<double>(offsets.size()) * static_cast<double>(matrix.size),
                   fmt::format("the matrix, with {} different offsets on the {} grid,",
                               offsets.size(), grid.shape()));
    LineReader reader(matrix, grid, offsets, most_radius);
    const StencilField field(
        grid, offsets, [&](Index line, std::span<double> block) { reader.read(line, block); });
    const Grid wrapped = reader.grid_with_wraps();
    if (reader.offsets() == offsets) return with_found_sides(field.on(wrapped));
    offsets = reader.offsets();
  }
}

void visit_entries(const StencilField& field, const VisitEntry& visit) {
  const Grid& grid = field.grid();
  for (Index row = 0; row < grid.rows(); ++row) {
    Offset point = grid.row_start(row);
    for (; point[0] < grid.size[0]; ++point[0]) {
      for (int t = 0; t < field.terms(); ++t) {
        const double value = field.values(row, t)[point[0]];
        const Index column = value == 0 ? -1 : grid.position(point + field.offsets()[t]);
        if (column >= 0) visit(row * grid.size[0] + point[0], column, value);
      }
    }
  }
}

}  // namespace modegrid
