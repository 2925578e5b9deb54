#include "modegrid/solver/krylov/attempts.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include <fmt/core.h>

namespace modegrid::solver {

Options Attempts::next(View x, std::optional<Pace> least) {
  Options attempt = options_;
  if (!total_.history.empty()) {
    attempt.max_iterations = std::max(1, options_.max_iterations - total_.iterations);
    attempt.full_multigrid = false;
    attempt.starts_from_zero = !(total_.relative_residual < 1);
    if (attempt.starts_from_zero) clear(x);
  }
  seen_.clear();
  is_too_slow_ = false;
  attempt.progress = [this, least](int iteration, double residual) {
    if (options_.progress && !options_.progress(total_.iterations + iteration, residual))
      return false;
    seen_.push_back(residual);
    is_too_slow_ = least && std::ssize(seen_) > least->iterations &&
                   residual > least->fall * seen_.rbegin()[least->iterations];
    return !is_too_slow_;
  };
  return attempt;
}

std::optional<std::string> Attempts::record(const Result& result) {
  const Result before = std::exchange(total_, result);
  total_.iterations += before.iterations;
  if (!before.history.empty()) total_.history.erase(total_.history.begin());
  total_.history.insert(total_.history.begin(), before.history.begin(), before.history.end());
  const bool is_slow =
      result.status == Status::stalled || (result.status == Status::interrupted && is_too_slow_);
  if (!is_slow && result.status != Status::diverged) return std::nullopt;
  return fmt::format("{} after {} iterations", is_slow ? "was too slow" : "diverged",
                     result.iterations);
}

}  // namespace modegrid::solver
