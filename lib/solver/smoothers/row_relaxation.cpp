#include <map>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/row_factors.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {
namespace {

/// Rows of equal rank form a stage. Each takes its residual, solves the part of M within the row,
/// and is updated; earlier rows enter through the residual.
class RowRelaxation : public Sweep {
 public:
  RowRelaxation(const StencilField& a, const Relaxation& rule)
      : a_(a), rule_(rule), period_(rule.period()), band_{a.grid().size[0]} {
    const Grid& grid = a.grid();
    for_each_point(period_, [&](const Offset& point) {
      for (const Offset& offset : a.offsets()) {
        if (!rule.colour.contains(point)) continue;
        if (offset == Offset{offset[0]} &&
            rule.coupling(point, offset) != Relaxation::Coupling::explicit_value) {
          band_.below = std::max(band_.below, -offset[0]);
          band_.above = std::max(band_.above, offset[0]);
        }
        rows_interact_ =
            rows_interact_ || (offset != Offset{offset[0]} && is_active(point + offset) &&
                               rank(point + offset) == rank(point));
      }
    });
    // Across a periodic side, rows that the colours would keep apart may meet.
    rows_interact_ = rows_interact_ || grid.periodic[1] || grid.periodic[2];

    std::map<std::array<int, 2>, std::vector<Index>> by_rank;
    for (Index row = 0; row < grid.rows(); ++row) {
      const Offset start = grid.row_start(row) + grid.origin;
      if (is_active(start)) by_rank[rank(start)].push_back(row);
    }
    for (auto& entry : by_rank) stages_.push_back(std::move(entry.second));

    std::vector<Offset> diagonals;
    for (int dx = -band_.below; dx <= band_.above; ++dx) diagonals.emplace_back(dx);
    factors_ = StencilField(
        grid, diagonals, [&](Index row, View block) { factor_row(row, block); },
        [&](Index row) {
          return std::vector{a.row_id(row), flatten(grid.row_start(row) % period_, period_)};
        });
  }

  void relax(View u, ConstView f, View work) override {
    const Index nx = band_.size;
    for (const std::vector<Index>& rows : stages_) {
      const bool deferred = rows_interact_ && rows.size() > 1;
      parallel_ranges(std::ssize(rows), nx, [&](Index first, Index last) {
        for (Index i = first; i < last; ++i) {
          double* change = &work[(deferred ? i : first) * nx];
          a_.on_row(rows[i], u, &f[rows[i] * nx], -1, change);
          band_.solve(factors_.values(rows[i], 0), change);
          if (!deferred) update(change, &u[rows[i] * nx]);
        }
      });
      if (!deferred) continue;
      parallel_ranges(std::ssize(rows), nx, [&](Index first, Index last) {
        for (Index i = first; i < last; ++i) update(&work[i * nx], &u[rows[i] * nx]);
      });
    }
  }

  void relax_from_zero(View u, ConstView f, View work) override {
    if (stages_.size() != 1 || std::ssize(stages_[0]) < a_.grid().rows())
      return Sweep::relax_from_zero(u, f, work);
    const Index nx = band_.size;
    for_each_row(a_.grid(), [&](Index row) {
      std::copy_n(&f[row * nx], nx, &u[row * nx]);
      band_.solve(factors_.values(row, 0), &u[row * nx]);
    });
  }

 private:
  void update(const double* change, double* row) const { scale_add(band_.size, 1, change, 1, row); }

  bool is_active(Offset point) const {
    for (point[0] = 0; point[0] < period_[0]; ++point[0]) {
      if (rule_.colour.contains(point)) return true;
    }
    return false;
  }

  std::array<int, 2> rank(const Offset& point) const {
    std::array<int, 2> result{};
    std::size_t used = 0;
    for (const OrderKey& key : rule_.order) {
      if (key.axis == 1 || key.axis == 2) result.at(used++) = key.rank(point[key.axis]);
    }
    return result;
  }

  void factor_row(Index row, View block) const {
    const Grid& grid = a_.grid();
    const Offset start = grid.row_start(row) + grid.origin;
    const int size = band_.size;
    std::vector<int> idle_phases;
    for (int phase = 0; phase < period_[0]; ++phase) {
      const bool active = rule_.colour.contains(start + Offset{phase});
      if (!active) idle_phases.push_back(phase);
      for (int x = phase; x < size && !active; x += period_[0]) block[band_.at(x, 0)] = 1;
      for (int dx = -band_.below; dx <= band_.above && active; ++dx) {
        const int term = a_.field().term_of({dx});
        const auto coupling = rule_.coupling(start + Offset{phase}, {dx});
        if (term < 0 || coupling == Relaxation::Coupling::explicit_value) continue;
        const double divisor = coupling == Relaxation::Coupling::same_block ? rule_.omega : 1;
        for (int x = phase; x < size; x += period_[0]) {
          if (x + dx >= 0 && x + dx < size)
            block[band_.at(x, dx)] = a_.field().values(row, term)[x] / divisor;
        }
      }
    }
    if (const int x = band_.factor(block); x >= 0) {
      throw Breakdown(fmt::format(
          "the smoother meets a zero diagonal entry or pivot at point {} of the {} grid",
          grid.name_of(grid.row_start(row) + Offset{x}), grid.shape()));
    }
    for (const int phase : idle_phases) {
      for (int x = phase; x < size; x += period_[0]) block[band_.at(x, 0)] = 0;
    }
  }

  RowOperator a_;
  Relaxation rule_;
  Offset period_;
  RowBand band_;
  bool rows_interact_ = false;
  std::vector<std::vector<Index>> stages_;
  StencilField factors_;
};

}  // namespace

std::optional<int> row_axis(const Grid& grid, const Relaxation& rule) {
  if (grid.components() > 1) return std::nullopt;
  for (int axis = 0; axis < grid.dim; ++axis) {
    bool fits = rule.block[axis] == 1 || !grid.periodic[axis];
    int ordered_axes = 0;
    for (int other = 0; other < grid.dim; ++other)
      fits = fits && (other == axis || rule.block[other] == 1);
    // An order along the row must yield to the orders of all other axes, or rows would interleave.
    for (const OrderKey& key : rule.order) {
      if (key.axis == axis)
        fits = fits && ordered_axes == grid.dim - 1 && !(key.parity && grid.periodic[axis]);
      if (key.axis != axis && key.axis != kComponentAxis) ++ordered_axes;
    }
    if (fits) return axis;
  }
  return std::nullopt;
}

SweepPointer make_row_relaxation(const StencilField& a, const Relaxation& rule) {
  return std::make_unique<RowRelaxation>(a, rule);
}

}  // namespace modegrid::solver
