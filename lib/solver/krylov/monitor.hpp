#pragma once

#include "modegrid/solver/types.hpp"

namespace modegrid::solver {

/// The row-scaled residual may exceed the tolerance by this factor. Where the rows differ by less
/// than it, the plain residual therefore decides alone.
inline constexpr double kScaledSlack = 10;

/// A backward error up to this is what rounding leaves.
inline constexpr double kRoundingError = 1e-13;

/// Records an iteration's progress, and decides when it ends and why.
class Monitor {
 public:
  /// Values are divided by `reference`. `rounding_level` estimates the least attainable value, and
  /// is called only when progress has slowed.
  Monitor(const Options& options, double reference, double start,
          std::function<double()> rounding_level);

  /// Records one more iteration. Returns true if the iteration should go on.
  bool proceed(double value);
  /// Replaces the last value, which a recurrence estimated, by the true one. Returns true if the
  /// iteration should start again from there.
  bool confirm(double value);

  /// Goes on from this value as from a new start, if there are iterations left.
  void restart(double value);

  /// The iterations without progress after which it counts as stalled.
  void set_patience(int iterations) { patience_ = iterations; }

  bool running() const { return running_; }
  /// The last value.
  double value() const { return result_.history.back() * reference_; }
  /// The value at which the iteration has converged.
  double target() const { return options_.tolerance * reference_; }
  const Result& result() const { return result_; }

 private:
  bool judge();
  bool stop(Status status);
  bool near_rounding_level() const;

  const Options& options_;
  double reference_;
  std::function<double()> rounding_level_;
  Result result_;
  bool running_ = true;
  double best_;
  int best_iteration_ = 0;
  double last_confirmed_;
  /// A convective problem can raise the residual for a while before it falls.
  int patience_ =
      std::max(30, options_.max_iterations / (options_.krylov == Krylov::none ? 20 : 7));
};

}  // namespace modegrid::solver
