#include "modegrid/stencil/system_layout.hpp"
#include <array>
#include <cmath>
#include <exception>
#include <numbers>
#include <optional>
#include <set>
#include "modegrid/base/needs_input.hpp"

#include <fmt/format.h>

namespace modegrid {

namespace {

constexpr int kMostUnknowns = 16;

/// The couplings between points: those of the first and the last kind of unknown stand for all.
SparseEntries between_points(const SparseEntries& matrix, int unknowns, bool interleaved) {
  const Index points = matrix.size / unknowns;
  return {points, [=, &matrix](Index first, Index last, const VisitEntry& visit) {
            const VisitEntry by_point = [&](Index row, Index column, double value) {
              visit(interleaved ? row / unknowns : row % points,
                    interleaved ? column / unknowns : column % points, value);
            };
            if (interleaved) return matrix.visit_rows(first * unknowns, last * unknowns, by_point);
            for (const Index start : {Index{0}, matrix.size - points})
              matrix.visit_rows(start + first, start + last, by_point);
          }};
}

/// Whether a short first or last axis really counts unknowns. Across a thin domain, the couplings
/// draw both ways, as diffusion does. Between unknowns they cancel, as derivatives do, or go one
/// way.
bool has_axis_of_unknowns(const SparseEntries& matrix, const Grid& grid) {
  for (const int axis : {0, grid.dim - 1}) {
    bool is_short = grid.dim > 1 && grid.size[axis] <= kMostUnknowns;
    for (int other = 0; other < grid.dim; ++other)
      is_short = is_short && (other == axis || grid.size[other] > grid.size[axis]);
    if (!is_short) continue;
    std::array<int, 2> drawing{};
    int others = 0;
    for (Index sample = 0; sample < 1000; ++sample) {
      // Multiples of the golden ratio spread evenly over a matrix of any size.
      const double share = std::fmod(static_cast<double>(sample) * std::numbers::phi, 1.0);
      const auto row = static_cast<Index>(share * static_cast<double>(matrix.size));
      const Offset point = unflatten(row, grid.size);
      double diagonal = 0;
      std::array<double, 2> sums{};
      std::array<double, 2> sizes{};
      matrix.visit_rows(row, row + 1, [&](Index, Index column, double value) {
        const Offset step = unflatten(column, grid.size) - point;
        if (step == Offset{}) diagonal += value;
        if (std::abs(step[axis]) != 1 || step[kComponentAxis] != 0) return;
        sums[step[axis] > 0 ? 1 : 0] += value;
        sizes[step[axis] > 0 ? 1 : 0] += std::abs(value);
      });
      for (const int side : {0, 1}) {
        if (sizes[side] > 0)
          ++(std::copysign(1.0, diagonal) * sums[side] < -1e-9 * sizes[side] ? drawing[side]
                                                                             : others);
      }
    }
    if (others > drawing[0] + drawing[1] || (drawing[0] == 0) != (drawing[1] == 0) ||
        (axis == 0 && drawing[0] == 0))
      return true;
  }
  return false;
}

/// A wide scalar stencil would also fit as a system, but its neighbouring rows are alike.
bool rows_are_alike(const SparseEntries& matrix, const SystemLayout& layout) {
  const Offset middle = layout.grid.size / Offset{2, 2, 2, kMostUnknowns + 1};
  std::array<std::set<Index>, 2> patterns;
  // Identity rows, as in a void, say nothing.
  for (Index step = 0; step < layout.points() && patterns[0].size() + patterns[1].size() <= 2;
       ++step) {
    const Index first =
        layout.stored_index((flatten(middle, layout.grid.size) + step) % layout.points());
    patterns = {};
    matrix.visit_rows(first, first + 2, [&](Index row, Index column, double) {
      patterns[row - first].insert(column - row);
    });
  }
  return patterns[0] == patterns[1];
}

struct Candidate {
  SystemLayout layout;
  Index misfit;
};

std::optional<Candidate> candidate_for(const SparseEntries& matrix, int unknowns, bool interleaved,
                                       const LayoutHints& hints) {
  const SparseEntries points = between_points(matrix, unknowns, interleaved);
  SystemLayout layout{{}, interleaved};
  std::optional<Index> misfit;
  try {
    if (hints.grid) {
      misfit = misfit_score(points, layout.grid = *hints.grid);
    } else {
      std::tie(layout.grid, misfit) = best_grid(points);
    }
  } catch (const NeedsInput&) {
    return std::nullopt;
  }
  if (!misfit || (!hints.grid && *misfit >= kFarEntriesScore)) return std::nullopt;
  layout.grid.size[kComponentAxis] = unknowns;
  const bool is_stated = hints.grid || hints.unknowns;
  if (!is_stated && (points.size < 4 || (interleaved && rows_are_alike(matrix, layout)) ||
                     has_axis_of_unknowns(in_grid_order(matrix, layout), layout.grid)))
    return std::nullopt;
  return Candidate{layout, *misfit};
}

std::optional<Candidate> best_ordering(const SparseEntries& matrix, int unknowns,
                                       const LayoutHints& hints) {
  std::optional<Candidate> best;
  for (const bool interleaved : {false, true}) {
    const auto next = hints.interleaved == !interleaved
                          ? std::nullopt
                          : candidate_for(matrix, unknowns, interleaved, hints);
    if (best && next && next->misfit == best->misfit)
      throw NeedsInput(
          fmt::format("the matrix fits {} unknowns a point in either ordering", unknowns),
          NeedsInput::Input::ordering);
    if (next && (!best || next->misfit < best->misfit)) best = next;
  }
  return best;
}

SystemLayout stated_layout(const SparseEntries& matrix, const LayoutHints& hints) {
  const Index points = hints.grid ? hints.grid->unknowns() : 0;
  const Index unknowns = hints.unknowns ? *hints.unknowns : matrix.size / points;
  if (hints.grid && (unknowns > kMostUnknowns || unknowns * points != matrix.size))
    throw Error(fmt::format("the {} grid has {} unknowns, but the matrix has {} rows",
                            hints.grid->shape(), points * hints.unknowns.value_or(1), matrix.size));
  if (matrix.size % unknowns != 0)
    throw Error(fmt::format("the matrix has {} rows, which is no multiple of {} unknowns a point",
                            matrix.size, unknowns));
  if (unknowns == 1) return {hints.grid ? *hints.grid : infer_grid(matrix)};
  if (const auto found = best_ordering(matrix, static_cast<int>(unknowns), hints))
    return found->layout;
  if (!hints.grid)
    throw NeedsInput(
        fmt::format(
            "with {} unknowns a point, the matrix is a compact stencil on no grid, or on several",
            unknowns),
        NeedsInput::Input::grid);
  if (!hints.interleaved)
    throw NeedsInput(fmt::format("with {} unknowns a point, the matrix is no compact stencil on "
                                 "the {} grid in either ordering",
                                 unknowns, hints.grid->shape()),
                     NeedsInput::Input::ordering);
  SystemLayout layout{*hints.grid, *hints.interleaved};
  layout.grid.size[kComponentAxis] = static_cast<int>(unknowns);
  return layout;
}

}  // namespace

SystemLayout infer_layout(const SparseEntries& matrix, const LayoutHints& hints) {
  if (hints.grid || hints.unknowns) return stated_layout(matrix, hints);
  std::optional<SystemLayout> scalar;
  std::exception_ptr failure;
  try {
    const auto [grid, score] = best_grid(matrix);
    scalar = {grid, false, score >= kFarEntriesScore};
    if (!hints.interleaved && !has_axis_of_unknowns(matrix, grid)) return *scalar;
  } catch (const NeedsInput&) {
    failure = std::current_exception();
  }
  // A multiple of the true number fits too, and a divisor with a larger radius.
  std::optional<Candidate> best;
  for (int unknowns = 2; unknowns <= kMostUnknowns && !(best && best->misfit < 2000); ++unknowns) {
    const auto next =
        matrix.size % unknowns == 0 ? best_ordering(matrix, unknowns, hints) : std::nullopt;
    if (next && (!best || next->misfit < 2000)) best = next;
  }
  if (best) return best->layout;
  if (!scalar) std::rethrow_exception(failure);
  return *scalar;
}

SparseEntries in_grid_order(const SparseEntries& matrix, const SystemLayout& layout) {
  if (!layout.interleaved) return matrix;
  return {matrix.size, [&matrix, layout](Index first, Index last, const VisitEntry& visit) {
            Index row = first;
            const VisitEntry renumbered = [&](Index, Index column, double value) {
              visit(row, layout.grid_index(column), value);
            };
            for (; row < last; ++row)
              matrix.visit_rows(layout.stored_index(row), layout.stored_index(row) + 1, renumbered);
          }};
}

}  // namespace modegrid
