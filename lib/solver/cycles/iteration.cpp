#include "modegrid/solver/cycles/iteration.hpp"

#include <cmath>
#include <limits>
#include <optional>
#include <span>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/cycles/mixed_cycles.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::solver {
namespace {

/// Replaces each iterate by the point of least residual on the line through it and the last one.
class MinimalResidual {
 public:
  MinimalResidual(const RowOperator& a, ConstView b)
      : a_(a), b_(b), best_(std::ssize(b)), best_residual_(std::ssize(b)), step_(std::ssize(b)) {}

  void operator()(View u) {
    a_.residual(u, b_, step_);
    add(-1, best_residual_, step_);
    const double length = dot(step_, step_);
    const double beta = started_ && length > 0 ? -dot(best_residual_, step_) / length : 1;
    started_ = true;
    add(beta, step_, best_residual_);
    add(beta, u, 1 - beta, best_);
    copy(best_, u);
  }

 private:
  const RowOperator& a_;
  ConstView b_;
  bool started_ = false;
  Buffer best_;
  Buffer best_residual_;
  Buffer step_;
};

/// Measures what a sweep changed, by one of the stop rules other than the residual.
class UpdateGauge {
 public:
  UpdateGauge(const Operator& a, StopRule rule)
      : a_(a), rule_(rule), before_(a.matrix.grid().unknowns()) {}

  void mark(ConstView u) { copy(u, before_); }

  double change_to(ConstView u) {
    add(1, u, -1, before_);
    if (rule_ == StopRule::max_update) return max_norm(before_);
    const Index nx = a_.matrix.grid().size[0];
    for (Index row = 0; rule_ == StopRule::sweep_residual && row < a_.matrix.grid().rows(); ++row) {
      const double* diagonal = nonzero_diagonal(a_.matrix, row, "the stop rule");
      for (Index x = 0; x < nx; ++x) before_[row * nx + x] *= a_.h * diagonal[x];
    }
    return norm(before_);
  }

 private:
  const Operator& a_;
  StopRule rule_;
  Buffer before_;
};

Result iterate_on_updates(Hierarchy& hierarchy, ConstView b, View x, const Options& options,
                          const Observer& accelerate) {
  UpdateGauge gauge(hierarchy.finest().a, options.stop);
  double first = 0;
  gauge.mark(x);
  hierarchy.cycle(x, b, false, [&](Moment moment, View u) {
    if (moment == Moment::pre_smoothed) first = gauge.change_to(u);
    if (accelerate) accelerate(moment, u);
    gauge.mark(u);
  });
  double change = gauge.change_to(x);
  if (first == 0) first = change;
  Monitor monitor(options, options.stop == StopRule::update && first > 0 ? first : 1, first,
                  [] { return 0.0; });
  while (monitor.proceed(change)) {
    hierarchy.cycle(x, b, false, [&](Moment moment, View u) {
      if (accelerate) accelerate(moment, u);
      if (moment == Moment::corrected) gauge.mark(u);
    });
    change = gauge.change_to(x);
  }
  return monitor.result();
}

/// Goes on while each cycle at least halves the residual, and the estimate of it proves true.
void iterate_in_mixed_precision(Hierarchy& hierarchy, ConstView b, View x, bool from_zero,
                                Monitor& monitor) {
  MixedCycles cycles(hierarchy, x, b);
  double before = monitor.value();
  cycles.start(from_zero, before);
  while (monitor.proceed(cycles.next()) && monitor.value() < before / 2) before = monitor.value();
  monitor.confirm(hierarchy.finest().fused->residual_norm(x, b));
}

}  // namespace

double rounding_level(const StencilField& a, ConstView x) {
  return std::numeric_limits<double>::epsilon() / 4 * absolute_product_norm(a, x);
}

namespace {

void accelerate_cycles(Cycles& cycles, ConstView b, View x, bool from_zero, const Options& options,
                       Monitor& monitor) {
  // A cycle on a singular matrix may blow up the constant that rounding leaves in a residual.
  const ReducedSystem& system = cycles.system();
  const bool centres =
      system.regions.count() > 0 && system.is_symmetric && system.regions.is_one_piece();
  const Buffer centred(centres ? std::ssize(b) : 0);
  const auto precondition = [&](ConstView r, View z) {
    if (!centres) return cycles.precondition(r, z, options.mixed_precision);
    copy(r, centred);
    system.regions.remove_means(centred);
    cycles.precondition(centred, z, options.mixed_precision);
    system.regions.remove_means(z);
  };
  const auto multiply = [&](ConstView in, View out) { cycles.multiply(in, out); };
  run_krylov(options.krylov,
             {.matrix = multiply,
              .preconditioner = precondition,
              .scratch = cycles.work(),
              .is_costly = system.matrix.terms() > 9},
             b, x, from_zero, monitor);
}

Result result_of(const Monitor& monitor) {
  Result result = monitor.result();
  result.relative_residual = result.history.back();
  return result;
}

Result iterate_on_faces(Cycles& cycles, ConstView b, View x, const Options& options,
                        Monitor& monitor) {
  std::optional<double> scaled;
  const Krylov fused = cycles.system().is_symmetric ? Krylov::cg : Krylov::orthomin;
  if (options.krylov == fused && monitor.running()) {
    scaled = cycles.face_krylov().solve(b, x, options.starts_from_zero, monitor);
  } else if (options.krylov != Krylov::none) {
    accelerate_cycles(cycles, b, x, options.starts_from_zero, options, monitor);
  } else {
    const RowOperator a(cycles.system().matrix);
    const Buffer change(std::ssize(x));
    a.residual(x, b, cycles.work());
    for (; monitor.running(); monitor.proceed(norm(cycles.work()))) {
      cycles.precondition(cycles.work(), change, true);
      add(1, change, x);
      a.residual(x, b, cycles.work());
    }
  }
  Result result = result_of(monitor);
  result.scaled_residual = scaled;
  return result;
}

}  // namespace

Result iterate(Cycles& cycles, ConstView b, View x, const Options& options, double reference,
               double residual_norm) {
  const bool watches_sweeps = options.minimal_residual || options.stop != StopRule::residual;
  if (options.krylov != Krylov::none && watches_sweeps) {
    throw Error(
        "minimal residual smoothing and the stop rules on updates apply to plain cycles, not "
        "inside a Krylov method");
  }
  Monitor monitor(options, reference, residual_norm,
                  [&] { return rounding_level(cycles.system().matrix, x); });
  if (cycles.faces() != nullptr && options.mixed_precision && !watches_sweeps &&
      !options.full_multigrid)
    return iterate_on_faces(cycles, b, x, options, monitor);

  Hierarchy& hierarchy = cycles.general();
  const RowOperator& a = hierarchy.finest().matrix;
  const auto true_residual = [&] {
    a.residual(x, b, hierarchy.work());
    return norm(hierarchy.work());
  };
  std::optional<MinimalResidual> smoothing;
  Observer accelerate;
  if (options.minimal_residual) {
    smoothing.emplace(a, b);
    const Moment when = hierarchy.grids() > 1 ? Moment::pre_smoothed : Moment::corrected;
    accelerate = [&smoothing, when](Moment moment, View u) {
      if (moment == when) (*smoothing)(u);
    };
  }
  if (options.stop != StopRule::residual) {
    if (options.full_multigrid) hierarchy.full_multigrid(x, b);
    Result result = iterate_on_updates(hierarchy, b, x, options, accelerate);
    result.relative_residual = true_residual() / reference;
    return result;
  }

  bool from_zero = options.starts_from_zero;
  if (options.full_multigrid && monitor.running()) {
    hierarchy.full_multigrid(x, b);
    monitor.proceed(true_residual());
    from_zero = false;
  }
  if (options.krylov != Krylov::none) {
    accelerate_cycles(cycles, b, x, from_zero, options, monitor);
  } else if (hierarchy.can_chain_cycles() && !accelerate && monitor.running()) {
    if (options.mixed_precision && MixedCycles::apply_to(hierarchy)) {
      iterate_in_mixed_precision(hierarchy, b, x, from_zero, monitor);
      from_zero = false;
    }
    if (monitor.running()) hierarchy.start_cycles(x, b, from_zero);
    while (monitor.running()) monitor.proceed(hierarchy.next_cycle(x, b));
  } else {
    while (monitor.running()) {
      hierarchy.cycle(x, b, false, accelerate);
      monitor.proceed(true_residual());
    }
  }
  return result_of(monitor);
}

}  // namespace modegrid::solver
