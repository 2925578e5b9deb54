#include "modegrid/solver/krylov/monitor.hpp"

#include <cmath>
#include <utility>

namespace modegrid::solver {

std::optional<double> Result::mean_factor() const {
  if (iterations == 0 || history.empty() || !std::isfinite(history.back() / history.front()))
    return std::nullopt;
  return std::pow(history.back() / history.front(), 1.0 / iterations);
}

std::string describe(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::iteration_limit:
      return "reached the iteration limit";
    case Status::stalled:
      return "stalled: the residual no longer falls";
    case Status::rounding_level:
      return "stopped at rounding level: the tolerance is below what double precision can reach "
             "for this problem";
    case Status::diverged:
      return "diverged";
    default:
      return "interrupted";
  }
}

Monitor::Monitor(const Options& options, double reference, double start,
                 std::function<double()> rounding_level)
    : options_(options),
      reference_(reference),
      rounding_level_(std::move(rounding_level)),
      best_(start / reference),
      last_confirmed_(best_) {
  result_.history.push_back(best_);
  judge();
}

bool Monitor::stop(Status status) {
  result_.status = status;
  running_ = false;
  return false;
}

bool Monitor::near_rounding_level() const { return value() <= 10 * rounding_level_(); }

bool Monitor::judge() {
  const double value = result_.history.back();
  const int since_best = result_.iterations - best_iteration_;
  const double blow_up = options_.krylov == Krylov::cgs ? 1e14 : 1e8;
  running_ = true;
  if (value <= options_.tolerance) return stop(Status::converged);
  if (!(value <= blow_up * best_)) return stop(Status::diverged);
  if (value < best_ * (options_.max_iterations > 1000 ? 1 : 0.99)) {
    best_ = value;
    best_iteration_ = result_.iterations;
  } else if (since_best % 16 == 3 && near_rounding_level()) {
    return stop(Status::rounding_level);
  } else if (since_best > patience_ && options_.krylov != Krylov::cg &&
             options_.krylov != Krylov::minres) {
    // These two gain in their own norms in every step, whatever the residual does.
    return stop(value > 10 * best_ ? Status::diverged : Status::stalled);
  }
  return result_.iterations < options_.max_iterations || stop(Status::iteration_limit);
}

bool Monitor::proceed(double value) {
  ++result_.iterations;
  result_.history.push_back(value / reference_);
  const bool wanted =
      !options_.progress || options_.progress(result_.iterations, result_.history.back());
  if (!judge()) return false;
  if (!wanted) return stop(Status::interrupted);
  // A recurrence goes on falling after the true residual has reached its floor.
  return options_.krylov == Krylov::none || result_.history.back() > 1e-14 * last_confirmed_;
}

bool Monitor::confirm(double value) {
  const double estimate = std::exchange(result_.history.back(), value / reference_);
  const double previous = std::exchange(last_confirmed_, value / reference_);
  if (!running_ && !result_.converged()) return false;
  const bool estimate_was_wrong =
      last_confirmed_ > std::max(options_.tolerance, 2 * estimate) || !running_;
  if (estimate_was_wrong) {
    best_ = last_confirmed_;
    best_iteration_ = result_.iterations;
  }
  if (!judge()) return false;
  if (estimate_was_wrong && last_confirmed_ > 0.7 * previous && near_rounding_level())
    return stop(Status::rounding_level);
  return true;
}

void Monitor::restart(double value) {
  result_.history.back() = best_ = last_confirmed_ = value / reference_;
  best_iteration_ = result_.iterations;
  judge();
}

}  // namespace modegrid::solver
