#include "modegrid/solver/cycles/refinement.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "modegrid/solver/cycles/iteration.hpp"
#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::solver {

namespace {

class Refinement {
 public:
  Refinement(Cycles& cycles, ConstView f, View x, const Options& options, double reference)
      : has_uneven_rows_(cycles.traits().has_uneven_rows),
        has_islands_(cycles.traits().has_islands && options.stop == StopRule::residual),
        cycles_(cycles),
        f_(f),
        x_(x),
        options_(options),
        reference_(reference) {}

  /// Corrections are found from zero, so the rounding of large rows does not hide the small ones.
  void finish(Result& result) {
    const bool was_at_floor = result.status == Status::rounding_level;
    const bool has_ended_well =
        options_.stop == StopRule::residual && (was_at_floor || result.converged());
    measure();
    for (bool goes_on = has_ended_well;
         goes_on && shortfall() > 1 && result.iterations < options_.max_iterations;) {
      if (was_at_floor && backward_error_ <= 1e-15) break;
      const std::array before{shortfall(), backward_error_};
      goes_on = correct(result, was_at_floor) &&
                (shortfall() < before[0] / 2 || backward_error_ < before[1] / 2);
      // What a correction leaves as it was is a free motion, and no error.
      if (!goes_on && cycles_.traits().is_rough_system) error_ = 0;
    }
    result.relative_residual = plain_;
    if (has_uneven_rows_) result.scaled_residual = scaled_;
    if (!has_ended_well || result.status == Status::interrupted) return;
    result.status = status(result.iterations);
    if (result.status == Status::rounding_level) result.backward_error = backward_error_;
  }

 private:
  /// The estimated error may exceed the tolerance by this factor, which an ordinary solve stays
  /// below.
  static constexpr double kErrorSlack = 1000;

  double shortfall() const {
    return std::max(residual_shortfall(), error_ / kErrorSlack / options_.tolerance);
  }

  double residual_shortfall() const {
    if (std::isnan(plain_ + scaled_)) return INFINITY;
    return std::max(plain_, has_uneven_rows_ ? scaled_ / kScaledSlack : 0) / options_.tolerance;
  }

  Status status(int iterations) const {
    // An error that only rounding leaves is no fault of the solve.
    if (plain_ == 0 || shortfall() <= 1 ||
        (residual_shortfall() <= 1 && backward_error_ <= kRoundingError))
      return Status::converged;
    if (!std::isfinite(plain_)) return Status::diverged;
    // A matrix that is singular to working precision gives any huge vector a small backward error.
    if (backward_error_ <= kRoundingError && std::min(plain_, balanced_) < 0.1)
      return Status::rounding_level;
    return iterations < options_.max_iterations ? Status::stalled : Status::iteration_limit;
  }

  /// Leaves the residual in the cycles' work space.
  void measure() {
    const View r = cycles_.work();
    cycles_.centre(x_);
    cycles_.residual(x_, f_, r);
    cycles_.mask(r);
    cycles_.mask(x_);
    plain_ = cycles_.given_norm(r) / reference_;
    if (has_uneven_rows_) scaled_ = cycles_.scaled_norms(r).two / cycles_.scaled_norms(f_).two;
    error_ = has_islands_ && residual_shortfall() <= 1 ? estimated_error(r) : 0;
    if (shortfall() <= 1) return;
    balanced_ = norm(r) / norm(f_);
    backward_error_ =
        cycles_.scaled_norms(r).largest / (max_norm(x_) + cycles_.scaled_norms(f_).largest);
  }

  /// Its largest entry, relative to that of x.
  double estimated_error(ConstView r) {
    const Buffer error(std::ssize(r));
    cycles_.estimate_error(r, error);
    cycles_.centre(error);
    const double share = max_norm(error) / max_norm(x_);
    return std::isfinite(share) ? share : 0;
  }

  /// What is only rounding in a large row would drown the small rows again.
  void drop_rounding(View r) const {
    for (Index i = 0; i < std::ssize(r); ++i) {
      if (std::abs(r[i]) <= 1e-15 * cycles_.diagonal_size(i) * std::abs(x_[i])) r[i] = 0;
    }
  }

  /// Returns false if no further correction should follow.
  bool correct(Result& result, bool is_at_floor) {
    const Buffer r = copy_of(cycles_.work());
    if (is_at_floor) drop_rounding(r);
    // Rounding has left a part that no correction can remove.
    cycles_.centre_residual(r);
    const double size = norm(r);
    if (size == 0) return false;
    const Buffer change(std::ssize(r));
    const double level = result.history.back();
    Options step = options_;
    step.tolerance = is_at_floor ? 1e-3 : std::clamp(0.3 / shortfall(), 1e-10, 0.1);
    step.max_iterations -= result.iterations;
    step.starts_from_zero = true;
    step.full_multigrid = false;
    if (options_.progress)
      step.progress = [&](int iteration, double residual) {
        return options_.progress(result.iterations + iteration, level * residual);
      };
    const Result more = iterate(cycles_, r, change, step, size, size);
    result.iterations += more.iterations;
    for (const double value : std::span(more.history).subspan(1))
      result.history.push_back(level * value);
    if (more.relative_residual < 1) add(1, change, x_);
    if (more.status == Status::interrupted) result.status = more.status;
    measure();
    return more.converged();
  }

  bool has_uneven_rows_;
  bool has_islands_;
  Cycles& cycles_;
  ConstView f_;
  View x_;
  const Options& options_;
  double reference_;

  /// The relative residual in the given units, in those of the reduced system, and in each row's
  /// own.
  double plain_ = 0;
  double balanced_ = 0;
  double scaled_ = 0;
  double backward_error_ = 0;
  double error_ = 0;
};

}  // namespace

Result iterate_until_right(Cycles& cycles, ConstView f, double size, View x, const Options& options,
                           double reference) {
  const Cycles::Traits system = cycles.traits();
  if (options.krylov == Krylov::cg && !system.is_symmetric)
    throw Error("CG needs a symmetric matrix, and this one is not; use bicgstab or gmres");
  if (options.krylov == Krylov::minres && !system.is_symmetric)
    throw Error("MINRES needs a symmetric matrix, and this one is not; use bicgstab or gmres");
  if (size == 0) {
    clear(x);
    return {.history = {0}};
  }
  double start = size;
  if (!options.starts_from_zero) {
    cycles.residual(x, f, cycles.work());
    start = norm(cycles.work());
  }
  const bool same_units = system.is_in_given_units;
  Result result = iterate(cycles, f, x, options, same_units ? reference : size, start);
  const bool rows_are_right =
      !system.has_uneven_rows ||
      result.scaled_residual.value_or(INFINITY) <= kScaledSlack * options.tolerance;
  // Only near rounding level can a shift by a constant change the residual.
  const bool is_settled =
      !system.is_singular || (cycles.fused_steps() != nullptr && options.tolerance >= 1e-10);
  if (result.converged() && same_units && rows_are_right && is_settled && !system.has_islands &&
      !system.is_rough_system) {
    cycles.centre(x);
  } else if (system.has_uneven_rows || system.is_singular || system.has_islands ||
             system.is_rough_system || result.status == Status::rounding_level) {
    Refinement(cycles, f, x, options, reference).finish(result);
  }
  return result;
}

}  // namespace modegrid::solver
