#include "modegrid/solver/cycles/nonlinear.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/krylov/monitor.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::solver {

NonlinearMultigrid::NonlinearMultigrid(const Operator& a, PointwiseTerm term, const Method& method)
    : term_(std::move(term)),
      method_(fitted_to(a.matrix.grid().dim, method)),
      levels_(grid_levels(a, method_)) {
  for (const GridLevel& level : levels_) {
    const Index size = level.matrix.grid().unknowns();
    vectors_.push_back({Buffer(size), Buffer(size), Buffer(size)});
  }
}

double NonlinearMultigrid::residual(std::size_t depth, ConstView u, ConstView f, View r) {
  const GridLevel& level = levels_[depth];
  term_(level.matrix.grid(), level.stride, u, r, vectors_[depth].slope);
  add(1, f, -1, r);
  level.matrix.residual(u, r, r);
  return norm(r);
}

void NonlinearMultigrid::smooth(std::size_t depth, const Smoother& smoother, int sweeps, View u,
                                ConstView f) {
  const GridLevel& level = levels_[depth];
  const Buffer r(std::ssize(u));
  const Buffer change(std::ssize(u));
  for (int sweep = 0; sweep < sweeps && std::isfinite(residual(depth, u, f, r)); ++sweep) {
    Operator jacobian = level.a;
    jacobian.matrix = plus_diagonal(level.a.matrix, vectors_[depth].slope);
    make_sweep(jacobian, smoother.steps, level.splitting_scale)
        ->relax_from_zero(change, r, vectors_[depth].slope);
    add(1, change, u);
  }
}

bool NonlinearMultigrid::damped_step(std::size_t depth, const LinearStep& newton, View u,
                                     ConstView f, View r, double& size) {
  constexpr int kMostHalvings = 40;
  const Buffer step(std::ssize(u));
  const Buffer start = copy_of(u);
  newton(plus_diagonal(levels_[depth].a.matrix, vectors_[depth].slope), r, step);
  for (int halvings = 0; halvings <= kMostHalvings; ++halvings) {
    add(std::ldexp(1.0, -halvings), step, u);
    if (const double next = residual(depth, u, f, r); next < size) {
      size = next;
      return true;
    }
    copy(start, u);
  }
  residual(depth, u, f, r);
  return false;
}

bool NonlinearMultigrid::solve_coarsest(View u, ConstView f) {
  const std::size_t depth = levels_.size() - 1;
  const Buffer r(std::ssize(u));
  const double start = residual(depth, u, f, r);
  const auto exactly = [](const StencilField& jacobian, ConstView defect, View step) {
    ExactSolve{jacobian}(defect, step);
  };
  double size = start;
  for (int iteration = 0; iteration < 30 && std::isfinite(size) && size > 1e-12 * start;
       ++iteration) {
    if (!damped_step(depth, exactly, u, f, r, size))
      return size <= 1e-3 * start + 1e3 * rounding_level(levels_.back().a.matrix, u);
  }
  return size <= 1e-3 * start;
}

bool NonlinearMultigrid::cycle(std::size_t depth, Cycle kind, View u, ConstView f) {
  const LevelMethod& rule = method_.level(static_cast<int>(depth));
  if (!levels_[depth].grids) {
    smooth(depth, rule.post_smoother, method_.coarsest_sweeps, u, f);
    return method_.coarsest_sweeps > 0 || solve_coarsest(u, f);
  }
  const Transfers& transfers = levels_[depth].transfers();
  const Coarsening& grids = transfers.grids;
  const Vectors& coarse = vectors_[depth + 1];
  smooth(depth, rule.pre_smoother, rule.pre, u, f);

  const Buffer r(std::ssize(u));
  const Buffer defect(std::ssize(coarse.u));
  const Buffer base(std::ssize(coarse.u));
  const Buffer base_residual(std::ssize(coarse.u));
  if (!std::isfinite(residual(depth, u, f, r))) return false;
  grids.restrict_to(transfers.restriction, transfers.restriction_scale * rule.residual_scale, r,
                    defect);
  grids.restrict_to(fixed_interpolation(grids, Prolongation::injection), 1, u, base);
  clear(coarse.f);
  residual(depth + 1, base, coarse.f, base_residual);

  // Hackbusch's scaling: a smaller share s of the defect keeps the coarse equation
  // L(v) = L(base) + s R r solvable, and the correction is then divided by s.
  bool solved = false;
  for (const double s : {1.0, 0.1, 1e-3}) {
    add(-1, base_residual, 0, coarse.f);
    add(s, defect, coarse.f);
    copy(base, coarse.u);
    solved = true;
    for (const Cycle next : method_.coarse_cycles(static_cast<int>(depth), kind)) {
      solved = solved && cycle(depth + 1, next, coarse.u, coarse.f);
      if (!levels_[depth + 1].grids) break;
    }
    if (solved) {
      add(-1, base, coarse.u);
      grids.interpolate(transfers.prolongation, rule.correction_scale / s, coarse.u, u);
    }
    // Only the finest grid tries again, or a failure would cost 3^depth cycles.
    if (solved || depth > 0) break;
  }
  smooth(depth, rule.post_smoother, rule.post, u, f);
  return solved;
}

Result NonlinearMultigrid::solve(ConstView f, View u, const Options& options,
                                 const LinearStep& newton) {
  if (options.krylov != Krylov::none || options.minimal_residual ||
      options.stop != StopRule::residual) {
    throw Error(
        "a nonlinear problem is solved by plain cycles, with the residual as the stop rule");
  }
  const Buffer r(std::ssize(u));
  const Buffer at_zero(std::ssize(u));
  const double size_at_zero = residual(0, Buffer(std::ssize(u)), f, at_zero);
  double size = residual(0, u, f, r);
  if (!std::isfinite(size))
    throw NeedsInput("the nonlinear term is not finite at the start values",
                     NeedsInput::Input::start);
  const bool counts_from_zero = std::isfinite(size_at_zero) && size_at_zero > 0;
  const double reference = counts_from_zero ? size_at_zero : (size > 0 ? size : 1);
  const Buffer first = copy_of(counts_from_zero ? at_zero : r);
  // The slope is that of the last residual.
  const auto scaled = [&](ConstView v) {
    return scaled_norms(levels_[0].a.matrix, v, vectors_[0].slope);
  };
  const auto worse_measure = [&] {
    return std::max(size, reference * scaled(r).two / scaled(first).two / kScaledSlack);
  };
  Monitor monitor(options, reference, worse_measure(),
                  [&] { return rounding_level(levels_[0].a.matrix, u); });
  while (monitor.running()) {
    try {
      if (newton) {
        if (!damped_step(0, newton, u, f, r, size)) monitor.set_patience(3);
      } else {
        cycle(u, f);
        size = residual(0, u, f, r);
      }
    } catch (const Breakdown&) {
      if (monitor.result().iterations == 0) throw;
      size = INFINITY;
    }
    monitor.proceed(worse_measure());
  }
  Result result = monitor.result();
  result.relative_residual = size / reference;
  if (result.status != Status::rounding_level) return result;
  // The rounding of a few huge rows is not that of the problem.
  const double backward_error = scaled(r).largest / (max_norm(u) + scaled(first).largest);
  if (backward_error <= kRoundingError) {
    result.backward_error = backward_error;
  } else {
    result.status = Status::stalled;
  }
  return result;
}

}  // namespace modegrid::solver
