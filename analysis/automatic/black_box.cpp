#include "modegrid/automatic/black_box.hpp"

#include <fmt/core.h>

#include <cmath>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid {

using solver::Krylov;
using solver::Status;

class BlackBox::Implementation {
 public:
  explicit Implementation(const StencilField& matrix)
      : choice_(automatic::choose(matrix)), notes_{"the coefficients show " + choice_.observation} {
    set_up();
  }

  solver::Result solve(std::span<const double> b, std::span<double> x,
                       const solver::Options& options, bool chooses_krylov) {
    solver::Result total;
    solver::Options attempt = options;
    while (true) {
      if (chooses_krylov) {
        attempt.krylov = choice_.candidates[current_].krylov;
        attempt.mixed_precision = choice_.candidates[current_].mixed_precision;
      }
      describe(attempt.krylov, attempt.mixed_precision);
      std::vector<double> seen;
      bool too_slow = false;
      attempt.progress = [&](int iteration, double residual) {
        // Too slow is less than two digits in this many iterations.
        constexpr std::size_t kWindow = 25;
        seen.push_back(residual);
        too_slow = has_fallback() && seen.size() > kWindow &&
                   residual > 1e-2 * seen[seen.size() - 1 - kWindow];
        return (!options.progress || options.progress(total.iterations + iteration, residual)) &&
               !too_slow;
      };
      const solver::Result result = solver_->solve(b, x, attempt);
      const std::vector<double> earlier = total.history;
      const int iterations = total.iterations + result.iterations;
      total = result;
      total.iterations = iterations;
      if (!earlier.empty()) total.history.erase(total.history.begin());
      total.history.insert(total.history.begin(), earlier.begin(), earlier.end());

      const bool failed = result.status == Status::stalled || result.status == Status::diverged ||
                          (result.status == Status::interrupted && too_slow);
      if (!failed || !has_fallback()) return total;
      notes_.push_back(fmt::format(
          "{} {} after {} iterations; moving to a more robust method", method_,
          result.status == Status::diverged ? "diverged" : "was too slow", result.iterations));
      fall_back();
      set_up();
      attempt.max_iterations = std::max(1, options.max_iterations - iterations);
      attempt.full_multigrid = false;
      attempt.starts_from_zero = !(result.relative_residual < 1);
      if (attempt.starts_from_zero) solver::clear(x);
    }
  }

  const std::string& method() const { return method_; }
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  bool has_fallback() const {
    return !choice_.complete || current_ + 1 < choice_.candidates.size();
  }

  void fall_back() {
    if (!choice_.complete) automatic::add_robust_candidates(choice_);
    ++current_;
  }

  void set_up() {
    for (solver_.reset(); !solver_;) {
      describe(choice_.candidates[current_].krylov, choice_.candidates[current_].mixed_precision);
      try {
        solver_.emplace(choice_.a, choice_.candidates[current_].method);
      } catch (const Breakdown& breakdown) {
        if (!has_fallback()) throw;
        notes_.push_back(fmt::format("{}; moving to a more robust method", breakdown.what()));
        fall_back();
      }
    }
  }

  void describe(Krylov krylov, bool mixed_precision) {
    method_.clear();
    for (const auto& [name, value] : choice_.candidates[current_].options)
      method_ += fmt::format("--{} {} ", name, shell_word(value));
    method_ += "--krylov " + solver::kKrylovNames[static_cast<int>(krylov)];
    if (mixed_precision) method_ += " --mixed-precision";
  }

  automatic::Choice choice_;
  std::size_t current_ = 0;
  std::optional<solver::Solver> solver_;
  std::string method_;
  std::vector<std::string> notes_;
};

BlackBox::BlackBox(const StencilField& matrix)
    : implementation_(std::make_unique<Implementation>(matrix)) {}
BlackBox::BlackBox(BlackBox&&) noexcept = default;
BlackBox& BlackBox::operator=(BlackBox&&) noexcept = default;
BlackBox::~BlackBox() = default;

solver::Result BlackBox::solve(std::span<const double> b, std::span<double> x,
                               const solver::Options& options) {
  return implementation_->solve(b, x, options,
                                options.krylov == Krylov::none && !options.minimal_residual &&
                                    options.stop == solver::StopRule::residual);
}

solver::Result BlackBox::solve_as_given(std::span<const double> b, std::span<double> x,
                                        const solver::Options& options) {
  return implementation_->solve(b, x, options, false);
}

const std::string& BlackBox::method() const { return implementation_->method(); }
const std::vector<std::string>& BlackBox::notes() const { return implementation_->notes(); }

}  // namespace modegrid
