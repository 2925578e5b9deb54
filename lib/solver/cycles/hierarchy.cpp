#include "modegrid/solver/cycles/hierarchy.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/base/error.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/solver.hpp"

namespace modegrid::solver {
namespace {

void smooth_locally(const StencilField& a, const LocalSmoothing& local, View u, ConstView f) {
  const Grid& grid = a.grid();
  Offset corner;
  Offset box = grid.size;
  for (int axis = 0; axis < grid.dim; ++axis) {
    const int intervals = grid.size[axis] - 1 + 2 * grid.origin[axis];
    const int centre =
        static_cast<int>(std::lround(local.at[axis] * intervals)) - grid.origin[axis];
    corner[axis] = std::max(0, centre - local.radius);
    box[axis] = std::min(grid.size[axis], centre + local.radius + 1) - corner[axis];
  }
  for (int sweep = 0; sweep < local.sweeps; ++sweep) {
    for_each_point(box, [&](const Offset& step) {
      const Offset point = corner + step;
      const Stencil<double> stencil = a.at(point);
      double residual = f[grid.position(point)];
      for (const auto& [offset, value] : stencil) {
        if (const Index column = grid.position(point + offset); column >= 0)
          residual -= value * u[column];
      }
      if (stencil[{}] != 0) u[grid.position(point)] += residual / stencil[{}];
    });
  }
}

}  // namespace

Hierarchy::Hierarchy(const Operator& a, const Method& method, Kernels kernels,
                     const Fidelity& fidelity)
    : method_(fitted_to(a.matrix.grid().dim, method)),
      fidelity_(fidelity),
      levels_(build_levels(a, method_, kernels)) {
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    if (!levels_[depth].fused) prepare_smoothers(depth);
  }
  prepare_coarsest();
}

void Hierarchy::prepare_smoothers(std::size_t depth) {
  Level& level = levels_[depth];
  if (level.post) return;
  const LevelMethod& rule = method_.level(static_cast<int>(depth));
  const double scale = splitting_scale(levels_, depth);
  const bool same = rule.pre_smoother == rule.post_smoother;
  level.post = make_sweep(level.a, rule.post_smoother.steps, scale, fidelity_.seam);
  level.pre = same || rule.pre == 0
                  ? level.post
                  : make_sweep(level.a, rule.pre_smoother.steps, scale, fidelity_.seam);
}

void Hierarchy::prepare_coarsest() {
  if (method_.coarsest_sweeps > 0) return prepare_smoothers(levels_.size() - 1);
  const StencilField a = levels_.back().a.matrix;
  const auto factors = std::make_shared<std::optional<DirectSolver>>();
  const auto direct = [a, factors](ConstView f, View u) {
    if (!*factors) *factors = DirectSolver::regularised(a);
    copy(f, u);
    (*factors)->solve_in_place(u);
  };
  // A method with few grids can end on a large one, where multigrid is the quicker exact solver.
  const Index direct_limit = a.grid().dim == 3 ? 3000 : 40'000;
  if (method_.grids < 2 || a.grid().unknowns() <= direct_limit || a.grid().components() > 1) {
    *factors = DirectSolver::regularised(a);
    solve_coarsest_ = direct;
    return;
  }
  solve_coarsest_ = [direct, factors, tolerance = fidelity_.coarsest_tolerance,
                     inner = std::make_shared<Solver>(a)](ConstView f, View u) {
    Options options;
    options.tolerance = tolerance;
    options.max_iterations = 40;
    options.krylov = Krylov::bicgstab;
    options.allowed_incompatibility = 1;
    options.starts_from_zero = true;
    clear(u);
    if (*factors || !std::isfinite(norm(f)) ||
        inner->solve(f, u, options).relative_residual > std::max(1e-6, 2 * tolerance))
      direct(f, u);
  };
}

void Hierarchy::cycle(View u, ConstView f, bool from_zero, const Observer& observe) {
  cycle(0, method_.cycle, u, f, from_zero, observe);
}

void Hierarchy::cycle(std::size_t depth, Cycle kind, View u, ConstView f, bool from_zero,
                      const Observer& observe) {
  Level& level = levels_[depth];
  if (!level.grids) {
    if (observe) observe(Moment::corrected, u);
    return method_.coarsest_sweeps > 0
               ? smooth(depth, *level.post, method_.coarsest_sweeps, u, f, from_zero)
               : solve_coarsest_(f, u);
  }
  Level& coarse = levels_[depth + 1];
  if (level.fused && !observe) {
    level.fused->run(descent(u.data(), f.data(), from_zero, coarse.f.data()), scratch_);
    solve_below(depth, kind);
    level.fused->run(ascent(u.data(), f.data(), coarse.u.data()), scratch_);
    return;
  }
  const LevelMethod& rule = method_.level(static_cast<int>(depth));
  const Transfers& transfers = transfers_of(level, rule);
  prepare_smoothers(depth);

  smooth(depth, *level.pre, rule.pre, u, f, from_zero);
  if (observe) observe(Moment::pre_smoothed, u);
  const bool still_zero = from_zero && rule.pre == 0 && !observe;
  if (!still_zero) level.matrix.residual(u, f, level.work);
  transfers.grids.restrict_to(transfers.restriction,
                              transfers.restriction_scale * rule.residual_scale,
                              still_zero ? f : level.work, coarse.f);
  solve_below(depth, kind);
  if (!method_.over_correction)
    transfers.grids.interpolate(transfers.prolongation, rule.correction_scale, coarse.u, u);
  if (observe) observe(Moment::corrected, u);
  smooth(depth, *level.post, rule.post, u, f, false);
  if (method_.over_correction) correct_optimally(depth, u, f);
}

void Hierarchy::smooth(std::size_t depth, Sweep& sweep, int sweeps, View u, ConstView f,
                       bool from_zero) {
  Level& level = levels_[depth];
  if (from_zero && sweeps == 0) clear(u);
  for (int i = 0; i < sweeps; ++i) {
    if (from_zero && i == 0) {
      sweep.relax_from_zero(u, f, level.work);
    } else {
      sweep.relax(u, f, level.work);
    }
  }
  if (method_.local_smoothing && sweeps > 0)
    smooth_locally(level.a.matrix, *method_.local_smoothing, u, f);
}

void Hierarchy::solve_below(std::size_t depth, Cycle kind) {
  Level& coarse = levels_[depth + 1];
  bool from_zero = true;
  for (const Cycle next : method_.coarse_cycles(static_cast<int>(depth), kind)) {
    if (kind == Cycle::adaptive && !from_zero) {
      coarse.matrix.residual(coarse.u, coarse.f, coarse.work);
      if (norm(coarse.work) <= method_.adaptive_reduction * norm(coarse.f)) return;
    }
    cycle(depth + 1, next, coarse.u, coarse.f, from_zero);
    if (!coarse.grids) return;
    from_zero = false;
  }
}

/// Smooths the correction e apart from u, and adds it with the step (f - A u, e) / (A e, e).
void Hierarchy::correct_optimally(std::size_t depth, View u, ConstView f) {
  Level& level = levels_[depth];
  const Buffer e(std::ssize(u));
  const Buffer zero(std::ssize(u));
  level.transfers->grids.interpolate(level.transfers->prolongation, 1, levels_[depth + 1].u, e);
  smooth(depth, *level.post, method_.level(static_cast<int>(depth)).post, e, zero, false);
  level.matrix.apply(e, level.work);
  const double energy = dot(level.work, e);
  level.matrix.residual(u, f, level.work);
  if (energy != 0) add(dot(level.work, e) / energy, e, u);
}

void Hierarchy::full_multigrid(View u, ConstView f) {
  const auto f_at = [&](std::size_t depth) { return depth == 0 ? f : levels_[depth].f; };
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    const Transfers& t = transfers_of(levels_[depth], method_.level(static_cast<int>(depth)));
    t.grids.restrict_to(t.restriction, t.restriction_scale, f_at(depth), levels_[depth + 1].f);
  }
  for (std::size_t depth = levels_.size(); depth-- > 0;) {
    const View here = depth == 0 ? u : levels_[depth].u;
    clear(here);
    if (const auto& t = levels_[depth].transfers) {
      const bool smooth_enough =
          method_.level(static_cast<int>(depth)).prolongation == Prolongation::linear;
      t->grids.interpolate(
          smooth_enough ? fixed_interpolation(t->grids, Prolongation::cubic) : t->prolongation, 1,
          levels_[depth + 1].u, here);
    }
    cycle(depth, method_.cycle, here, f_at(depth), false);
  }
}

double Hierarchy::start_cycles(View u, ConstView f, bool from_zero) {
  return levels_[0].fused->run(descent(u.data(), f.data(), from_zero, levels_[1].f.data()),
                               scratch_);
}

double Hierarchy::next_cycle(View u, ConstView f) {
  solve_below(0, method_.cycle);
  return levels_[0].fused->run(ascent(u.data(), f.data(), levels_[1].u.data(), levels_[1].f.data()),
                               scratch_);
}

}  // namespace modegrid::solver
