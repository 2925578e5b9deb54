#include "modegrid/solver/cycles/iteration.hpp"

#include <cmath>
#include <optional>
#include <span>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::solver {
namespace {

/// Replaces each iterate by the point of least residual on the line through it and the last one.
class MinimalResidual {
 public:
  MinimalResidual(const LevelOperators& a, ConstView b)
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
  const LevelOperators& a_;
  ConstView b_;
  bool started_ = false;
  Buffer best_;
  Buffer best_residual_;
  Buffer step_;
};

/// Measures what a sweep changed, by one of the stop rules other than the residual.
class UpdateGauge {
 public:
  UpdateGauge(const Cycles& cycles, Index length, StopRule rule)
      : cycles_(cycles), rule_(rule), before_(length) {}

  void mark(ConstView u) { copy(u, before_); }

  double change_to(ConstView u) {
    add(1, u, -1, before_);
    if (rule_ == StopRule::max_update) return max_norm(before_);
    const double h = cycles_.traits().h;
    for (Index i = 0; rule_ == StopRule::sweep_residual && i < std::ssize(before_); ++i)
      before_[i] *= h * cycles_.diagonal_size(i);
    return norm(before_);
  }

 private:
  const Cycles& cycles_;
  StopRule rule_;
  Buffer before_;
};

Result iterate_on_updates(Cycles& cycles, ConstView b, View x, const Options& options,
                          const Observer& accelerate) {
  Hierarchy& hierarchy = cycles.in_double();
  UpdateGauge gauge(cycles, std::ssize(x), options.stop);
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

class Iteration {
 public:
  Iteration(Cycles& cycles, ConstView b, View x, const Options& options, double reference,
            double residual_norm)
      : cycles_(cycles),
        b_(b),
        x_(x),
        options_(options),
        reference_(reference),
        monitor_(options, reference, residual_norm,
                 [&cycles, x] { return cycles.rounding_level(x); }) {}

  Result run() {
    const bool needs_operators =
        options_.minimal_residual || options_.full_multigrid || options_.stop != StopRule::residual;
    if (needs_operators && !cycles_.in_double().has_operators())
      throw Error(
          "aggregates take no full multigrid, minimal residual smoothing or stop rule on updates");
    if (options_.minimal_residual) smooth_residuals();
    if (options_.stop != StopRule::residual) {
      if (options_.full_multigrid) cycles_.in_double().full_multigrid(x_, b_);
      Result result = iterate_on_updates(cycles_, b_, x_, options_, accelerate_);
      result.relative_residual = true_residual() / reference_;
      return result;
    }
    if (options_.full_multigrid && monitor_.running()) {
      cycles_.in_double().full_multigrid(x_, b_);
      monitor_.proceed(true_residual());
    }
    Hierarchy* single = options_.mixed_precision && !accelerate_ ? cycles_.in_single() : nullptr;
    if (single != nullptr && monitor_.running()) in_single_precision(*single);
    if (monitor_.running()) in_double_precision(cycles_.in_double());
    Result result = monitor_.result();
    result.relative_residual = result.history.back();
    result.scaled_residual = scaled_residual_;
    return result;
  }

 private:
  bool is_at_zero() const { return options_.starts_from_zero && monitor_.result().iterations == 0; }

  /// Leaves it in the work space.
  double true_residual() {
    cycles_.residual(x_, b_, cycles_.work());
    return norm(cycles_.work());
  }

  void smooth_residuals() {
    const Hierarchy& hierarchy = cycles_.in_double();
    const Moment when = hierarchy.grids() > 1 ? Moment::pre_smoothed : Moment::corrected;
    accelerate_ = [smoothing = std::make_shared<MinimalResidual>(hierarchy.finest(), b_), when](
                      Moment moment, View u) {
      if (moment == when) (*smoothing)(u);
    };
  }

  void with_krylov(Hierarchy& hierarchy, bool is_single) {
    const Cycles::Traits traits = cycles_.traits();
    const Buffer centred(traits.needs_centring ? std::ssize(b_) : 0);
    const bool is_flexible = options_.krylov != Krylov::bicgstab &&
                             options_.krylov != Krylov::cgs && options_.krylov != Krylov::minres;
    const auto cycle = [&](ConstView r, View z) {
      is_flexible ? hierarchy.cycle(z, r, true) : hierarchy.apply(r, z);
    };
    const auto precondition = [&](ConstView r, View z) {
      if (!traits.needs_centring) return cycle(r, z);
      copy(r, centred);
      cycles_.centre_residual(centred);
      cycle(centred, z);
      cycles_.centre(z);
    };
    run_krylov(options_.krylov,
               {.matrix = [&](ConstView in, View out) { cycles_.multiply(in, out); },
                .preconditioner = precondition,
                .scratch = hierarchy.work(),
                .is_costly = traits.is_costly,
                .is_complex = traits.is_complex,
                .is_inexact = is_single || !hierarchy.has_operators()},
               b_, x_, is_at_zero(), monitor_);
  }

  void in_double_precision(Hierarchy& hierarchy) {
    if (options_.krylov != Krylov::none) return with_krylov(hierarchy, false);
    if (!hierarchy.has_operators()) return correct_defects(hierarchy);
    if (hierarchy.can_chain_cycles() && !accelerate_) {
      hierarchy.start_cycles(x_, b_, is_at_zero());
      while (monitor_.running()) monitor_.proceed(hierarchy.next_cycle(x_, b_));
    }
    while (monitor_.running()) {
      hierarchy.cycle(x_, b_, false, accelerate_);
      hierarchy.finest().residual(x_, b_, hierarchy.work());
      monitor_.proceed(norm(hierarchy.work()));
    }
  }

  /// Leaves the monitor running if double precision may do better.
  void in_single_precision(Hierarchy& hierarchy) {
    const bool is_symmetric = cycles_.traits().is_symmetric;
    FusedSteps* const fused = cycles_.fused_steps();
    if (fused != nullptr && options_.krylov == (is_symmetric ? Krylov::cg : Krylov::orthomin)) {
      scaled_residual_ = run_fused_krylov(*fused, is_symmetric, b_, x_, is_at_zero(), monitor_);
    } else if (options_.krylov != Krylov::none) {
      with_krylov(hierarchy, true);
    } else if (hierarchy.can_chain_cycles() && hierarchy.info()[0].is_single) {
      return chain_while_quick(hierarchy);
    } else {
      correct_defects(hierarchy);
    }
    // Kernels on faces work with differences, and so lose nothing that the cycle needs.
    const Status status = monitor_.result().status;
    if (fused != nullptr || (status != Status::stalled && status != Status::diverged) ||
        monitor_.result().iterations >= options_.max_iterations)
      return;
    if (!(true_residual() < reference_)) clear(x_);
    monitor_.restart(true_residual());
  }

  /// Goes on while each cycle at least halves the residual, and the estimate of it proves true.
  void chain_while_quick(Hierarchy& hierarchy) {
    double before = monitor_.value();
    hierarchy.start_cycles(x_, b_, is_at_zero());
    while (monitor_.proceed(hierarchy.next_cycle(x_, b_)) && monitor_.value() < before / 2)
      before = monitor_.value();
    monitor_.confirm(hierarchy.finest().as_star()->residual_norm(x_, b_));
  }

  void correct_defects(Hierarchy& hierarchy) {
    const Buffer r(std::ssize(x_));
    const Buffer change(std::ssize(x_));
    for (cycles_.residual(x_, b_, r); monitor_.running(); monitor_.proceed(norm(r))) {
      hierarchy.cycle(change, r, true);
      add(1, change, x_);
      cycles_.residual(x_, b_, r);
    }
  }

  Cycles& cycles_;
  ConstView b_;
  View x_;
  const Options& options_;
  double reference_;
  Monitor monitor_;
  Observer accelerate_;
  std::optional<double> scaled_residual_;
};

}  // namespace

Result iterate(Cycles& cycles, ConstView b, View x, const Options& options, double reference,
               double residual_norm) {
  if (options.krylov != Krylov::none &&
      (options.minimal_residual || options.stop != StopRule::residual)) {
    throw Error(
        "minimal residual smoothing and the stop rules on updates apply to plain cycles, not "
        "inside a Krylov method");
  }
  return Iteration(cycles, b, x, options, reference, residual_norm).run();
}

}  // namespace modegrid::solver
