// A strip is laid into a cell that repeats across it too, with identity rows between its copies.
// The stencil algebra of the infinite grid then gives its transfers and coarse operators.
#include "modegrid/fourier/strips/strip_cycle.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "modegrid/fourier/symbols/coarse_stencils.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"

namespace modegrid::fourier {

namespace {

/// Where one grid of the strip lies along the axis that crosses it.
struct Extent {
  int axis;
  int first;
  int count;
  /// As in `Grid`.
  std::array<double, 2> wall;
  /// That of the cell in which it is laid.
  int period;

  bool contains(int index) const { return index >= first && index < first + count; }
};

Extent coarsened(const Extent& fine, int factor, bool cell_centred) {
  if (cell_centred && fine.first % factor != 0)
    throw Breakdown("cell-centred transfers on a strip need a cell-centred grid");
  const int first = -floor_div(-fine.first, factor);
  const int last = floor_div(fine.first + fine.count - 1, factor);
  const bool walled = std::min(fine.wall[0], fine.wall[1]) < Grid::kNoWall;
  if (factor > 1 && fine.count < factor + (walled ? 0 : 1))
    throw Breakdown("the strip is too narrow for so many grids");
  const double inset = cell_centred ? (factor - 1) / 2.0 : 0;
  const double low = fine.wall[0] + first * factor + inset - fine.first;
  const double high = fine.wall[1] + fine.first + fine.count - 1 - last * factor - inset;
  return {fine.axis,
          first,
          last - first + 1,
          {low / factor, std::max(0.0, high) / factor},
          fine.period / factor};
}

/// Keeps the entries within the strip. Rows outside it get `outside` on their diagonal.
PeriodicStencil confined(const Extent& e, int dim, Offset period, double outside,
                         const std::function<Stencil<double>(const Offset&)>& row_at) {
  period[e.axis] = e.period;
  return {dim, period, [&](const Offset& point) {
            Stencil<double> row(dim);
            if (!e.contains(point[e.axis])) return outside * Stencil<double>::identity(dim);
            for (const auto& [offset, value] : row_at(point)) {
              if (e.contains(point[e.axis] + offset[e.axis])) row.add(offset, value);
            }
            return row;
          }};
}

Operator confined(const Extent& e, Operator a) {
  const auto confine = [&](const PeriodicStencil& s, double outside) {
    return confined(e, s.dim(), s.period(), outside, [&](const Offset& p) { return s.at(p); });
  };
  a.stencil = confine(a.stencil, a.stencil.max_norm());
  if (a.dissipation) a.dissipation = confine(*a.dissipation, 0);
  return a;
}

Operator laid_out(const Extent& e, const StripRows& rows) {
  const auto lay = [&](const StencilField& field) {
    return confined(e, field.grid().dim, field.grid().size, 0, [&](const Offset& point) {
      return field.at(point - Offset::along(e.axis, e.first));
    });
  };
  Operator a(lay(rows.matrix));
  a.h = rows.h;
  if (rows.dissipation) a.dissipation = lay(*rows.dissipation);
  return confined(e, a);
}

/// A coarse value beyond a side is that of the straight line through the outermost one and zero at
/// the wall, but no less than its mirror image; without a wall it is level. Seven-point and
/// operator-dependent interpolation take it as zero.
PeriodicStencil between_walls(const PeriodicStencil& p, Prolongation kind, const Extent& fine,
                              const Extent& coarse, const Offset& factor) {
  const int axis = fine.axis;
  const bool extends = kind != Prolongation::operator_dependent &&
                       !(kind == Prolongation::seven_point && factor == Offset::cube(2, 2));
  return confined(fine, p.dim(), p.period(), 0, [&](const Offset& point) {
    Stencil<double> row(p.dim());
    for (const auto& [offset, weight] : p.at(point)) {
      if (floor_mod(point[axis] + offset[axis], factor[axis]) != 0) continue;
      const int source = floor_div(point[axis] + offset[axis], factor[axis]);
      const int nearest = std::clamp(source, coarse.first, coarse.first + coarse.count - 1);
      const double wall = coarse.wall[source > nearest ? 1 : 0];
      const double share =
          source == nearest ? 1
                            : (extends ? std::max(-1.0, 1 - std::abs(source - nearest) / wall) : 0);
      row.add(offset + Offset::along(axis, (nearest - source) * factor[axis]), share * weight);
    }
    return row;
  });
}

std::vector<int> floating_components(const PeriodicStencil& a, const StripLayout& layout) {
  std::vector<int> floating(a.components());
  std::iota(floating.begin(), floating.end(), 0);
  for (int i = 0; i < layout.size(); ++i) {
    const Offset point = layout.point(i);
    std::vector<double> sums(a.components());
    std::vector<double> sizes(a.components());
    for (const auto& [offset, value] : a.at(point)) {
      const int component = floor_mod((point + offset)[kComponentAxis], a.components());
      sums[component] += value;
      sizes[component] += std::abs(value);
    }
    std::erase_if(floating, [&](int component) {
      return std::abs(sums[component]) > 1e-13 * sizes[component];
    });
  }
  return floating;
}

}  // namespace

StripCycle::StripCycle(const Strip& strip, const Method& method)
    : method_(fitted_to(strip.finest.matrix.grid().dim, method)) {
  if (method.over_correction || method.cycle == Cycle::adaptive)
    throw Breakdown(
        "over-correction and the adaptive cycle depend on the error, so they have no Fourier "
        "symbol");
  const Grid& grid = strip.finest.matrix.grid();
  const int axis = strip.axis;
  const int last = (method.grids == 0 ? 2 : method.grids) - 1;
  if (last == 0 && method.coarsest_sweeps == 0)
    throw Error("a single grid without sweeps is solved exactly, so there is nothing to predict");
  const auto smooths = [&](int depth) { return depth < last || method.coarsest_sweeps > 0; };

  std::vector<Offset> strides{kUnitBox};
  Offset cell = grid.size;
  cell[axis] = 1;
  for (int depth = 0; depth <= last; ++depth) {
    const LevelMethod& rule = method_.level(depth);
    cell = lcm(cell, strides[depth] * (smooths(depth) ? lcm(period_of(rule.pre_smoother),
                                                            period_of(rule.post_smoother))
                                                      : kUnitBox));
    if (volume(cell) / cell[axis] > 512 || cell[axis] > 4 * grid.size[axis])
      throw Breakdown("the method's period is past the limit for a strip; use fewer grids");
    strides.push_back(strides[depth] * coarsening_in(rule, grid.dim));
  }
  const int unit = std::exchange(cell[axis], 1);
  // The gap between the copies leaves even the last grid two identity rows.
  const int period =
      (grid.size[axis] + grid.origin[axis] + 2 * strides[last][axis] + unit) / unit * unit;

  Extent extent{axis, grid.origin[axis], grid.size[axis], grid.wall[axis], period};
  Operator a = laid_out(extent, strip.finest);
  const auto layout_of = [&](const Extent& e, int depth) {
    Offset own = cell / strides[depth];
    own[axis] = 1;
    return StripLayout{axis, e.first, e.count, own};
  };
  const auto centre = [&] {
    return a.stencil.at(Offset::along(axis, extent.first + extent.count / 2))[{}];
  };
  const double finest_centre = centre();
  floating_ = floating_components(a.stencil, layout_of(extent, 0));

  for (int depth = 0;; ++depth) {
    const LevelMethod& rule = method_.level(depth);
    Level& level = levels_.emplace_back(Level{layout_of(extent, depth), strides[depth]});
    level.a = {a.stencil, level.layout};
    if (smooths(depth)) {
      const double scale = depth == 0 ? 1 : centre() / finest_centre;
      level.post = strip_smoother(a, level.layout, rule.post_smoother.steps, scale);
      if (rule.pre_smoother != rule.post_smoother)
        level.pre = strip_smoother(a, level.layout, rule.pre_smoother.steps, scale);
    }
    if (depth == last) return;

    const Offset factor = coarsening_in(rule, grid.dim);
    const Extent coarse = coarsened(extent, factor[axis], is_cell_centred(rule));
    const AtWalls at_walls = [&](const PeriodicStencil& p, Prolongation kind) {
      return between_walls(p, kind, extent, coarse, factor);
    };
    TransferStencils transfers = transfer_stencils(a.stencil, rule, at_walls);
    transfers.restriction = confined(extent, grid.dim, transfers.restriction.period(), 0,
                                     [&](const Offset& p) { return transfers.restriction.at(p); });
    level.restriction = {rule.residual_scale * transfers.restriction, layout_of(coarse, depth + 1),
                         factor, level.layout, kUnitBox};
    level.prolongation = {rule.correction_scale * transfers.prolongation, level.layout, kUnitBox,
                          layout_of(coarse, depth + 1), factor};

    if (rule.coarse == CoarseOperator::faces && factor[axis] == 2 && extent.count % 2 != 0)
      throw Breakdown("merging faces on a strip needs an even number of cells on each grid");
    LevelMethod algebraic = rule;
    std::optional<StripRows> rows;
    if (rule.coarse == CoarseOperator::rediscretize || rule.coarse == CoarseOperator::rescale) {
      rows = strip.rediscretize(strides[depth + 1], rule.coarse);
      algebraic.coarse = CoarseOperator::galerkin;
    }
    a = rows && rows->matrix.grid().size[axis] == coarse.count
            ? laid_out(coarse, *rows)
            : confined(coarse, coarse_operator(a, a, transfers, algebraic, factor, at_walls));
    extent = coarse;
  }
}

/// The matrices of all grids at one frequency.
class StripCycle::Evaluated {
 public:
  Evaluated(const StripCycle& cycle, const Frequency& theta)
      : cycle_(cycle), is_constant_wave_(theta == Frequency{}) {
    for (const Level& level : cycle.levels_) {
      const Frequency own{theta[0] * level.stride[0], theta[1] * level.stride[1],
                          theta[2] * level.stride[2]};
      Matrices& m = grids_.emplace_back(
          Matrices{{level.a, own}, {level.restriction, own}, {level.prolongation, own}});
      if (level.post) m.post = level.post(own);
      if (level.pre) m.pre = level.pre(own);
    }
    if (cycle.method_.coarsest_sweeps > 0) return;
    StripMatrix last = grids_.back().a;
    const StripLayout& layout = cycle.levels_.back().layout;
    for (const int component : is_constant_wave_ ? cycle.floating_ : std::vector<int>{})
      last.tie_down(layout.index(Offset::along(layout.axis, layout.first + layout.count / 2) +
                                 Offset::along(kComponentAxis, component)));
    inverse_ = StripInverse::of(last);
  }

  bool is_singular() const { return cycle_.method_.coarsest_sweeps == 0 && !inverse_; }

  void operator()(StripVector& error) {
    grids_[0].f.assign(error.size(), 0);
    run(0, cycle_.method_.cycle, error);
    if (is_constant_wave_) remove_means(error);
  }

 private:
  struct Matrices {
    StripMatrix a;
    StripMatrix restriction;
    StripMatrix prolongation;
    /// Empty if it is the same as `post`.
    StripSweep pre = {};
    StripSweep post = {};
    StripVector u = {};
    StripVector f = {};
    StripVector residual = {};
  };

  void run(std::size_t depth, Cycle kind, StripVector& u) {
    const Method& method = cycle_.method_;
    const LevelMethod& rule = method.level(static_cast<int>(depth));
    Matrices& here = grids_[depth];
    if (depth + 1 == grids_.size()) {
      if (inverse_) inverse_->solve_in_place(u = here.f);
      for (int sweep = 0; sweep < method.coarsest_sweeps; ++sweep) here.post(here.a, u, here.f);
      return;
    }
    for (int sweep = 0; sweep < rule.pre; ++sweep)
      (here.pre ? here.pre : here.post)(here.a, u, here.f);
    Matrices& coarse = grids_[depth + 1];
    here.a.add_product(-1, u, here.residual = here.f);
    coarse.f.assign(coarse.a.rows(), 0);
    coarse.u.assign(coarse.a.rows(), 0);
    here.restriction.add_product(1, here.residual, coarse.f);
    for (const Cycle next : method.coarse_cycles(static_cast<int>(depth), kind)) {
      run(depth + 1, next, coarse.u);
      if (depth + 2 == grids_.size()) break;
    }
    here.prolongation.add_product(1, coarse.u, u);
    for (int sweep = 0; sweep < rule.post; ++sweep) here.post(here.a, u, here.f);
  }

  void remove_means(StripVector& error) const {
    const StripLayout& layout = cycle_.layout();
    for (const int component : cycle_.floating_) {
      const auto own = [&](int i) { return layout.point(i)[kComponentAxis] == component; };
      Complex sum = 0;
      for (int i = 0; i < layout.size(); ++i) sum += own(i) ? error[i] : 0;
      const Complex mean = sum * (1.0 * layout.cell[kComponentAxis] / layout.size());
      for (int i = 0; i < layout.size(); ++i) error[i] -= own(i) ? mean : 0;
    }
  }

  const StripCycle& cycle_;
  bool is_constant_wave_;
  std::vector<Matrices> grids_;
  std::optional<StripInverse> inverse_;
};

std::function<void(StripVector&)> StripCycle::at(const Frequency& theta) const {
  Evaluated cycle(*this, theta);
  if (cycle.is_singular()) return {};
  return cycle;
}

}  // namespace modegrid::fourier
