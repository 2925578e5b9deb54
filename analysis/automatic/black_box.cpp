#include "modegrid/automatic/black_box.hpp"

#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/solver/krylov/attempts.hpp"

namespace modegrid {

using solver::Krylov;
using Use = solver::ReducedSystem::Use;

class BlackBox::Implementation {
 public:
  explicit Implementation(const StencilField& matrix)
      : system_(std::make_shared<solver::ReducedSystem>(matrix, Use::faces)),
        choice_(automatic::choose(*system_)),
        notes_{"the coefficients show " + choice_.observation} {
    set_up();
  }

  solver::Result solve(std::span<const double> b, std::span<double> x,
                       const solver::Options& options, bool chooses_krylov) {
    // A second attempt needs b as it was.
    if (solver::overlap(b, x)) {
      const Buffer kept = solver::copy_of(b);
      if (options.starts_from_zero) solver::clear(x);
      return solve(kept, x, options, chooses_krylov);
    }
    for (solver::Attempts attempts(options);;) {
      const Plan& candidate = choice_.candidates[current_];
      const Krylov krylov =
          chooses_krylov ? candidate.krylov.value_or(Krylov::none) : options.krylov;
      solver::Options attempt = attempts.next(x, least_pace(krylov));
      attempt.krylov = krylov;
      if (chooses_krylov) attempt.mixed_precision = candidate.mixed_precision;
      adopt({candidate.method, krylov, options.full_multigrid, options.minimal_residual,
             attempt.mixed_precision});
      const auto failure = attempts.record(solver_->solve(b, x, attempt));
      if (!failure || !has_fallback()) return attempts.total();
      notes_.push_back(fmt::format("{} {}; moving to a more robust method", method_, *failure));
      fall_back();
      set_up();
    }
  }

  const StencilField& matrix() const { return system_->given; }

  /// If it returns false, there is no solver any more.
  bool try_update(const StencilField& matrix) { return solver_.value().try_update(matrix); }

  const Plan& plan() const { return plan_; }
  const std::string& method() const { return method_; }
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  bool has_fallback() const {
    return !choice_.complete || current_ + 1 < choice_.candidates.size();
  }

  std::optional<solver::Pace> least_pace(Krylov krylov) const {
    if (!has_fallback()) return std::nullopt;
    if (system_->use != Use::faces) return solver::Pace{1e-2, 25};
    // Iterations on faces are ten times cheaper, so CG may sit out a plateau. Orthomin never
    // recovers from one.
    return krylov == Krylov::orthomin ? solver::Pace{0.3, 8} : solver::Pace{0.2, 25};
  }

  void fall_back() {
    if (!choice_.complete) {
      system_ = std::make_shared<solver::ReducedSystem>(system_->given);
      automatic::add_robust_candidates(*system_, choice_);
    }
    ++current_;
  }

  void set_up() {
    for (solver_.reset(); !solver_;) {
      adopt(choice_.candidates[current_]);
      if (system_->use == Use::faces &&
          plan_.method.value().level(0).coarse != CoarseOperator::faces)
        system_ = std::make_shared<solver::ReducedSystem>(system_->completed(Use::any));
      try {
        solver_.emplace(system_, plan_.method.value());
      } catch (const Breakdown& breakdown) {
        if (!has_fallback()) throw;
        notes_.push_back(fmt::format("{}; moving to a more robust method", breakdown.what()));
        fall_back();
      }
    }
  }

  void adopt(const Plan& plan) {
    if (plan == plan_) return;
    plan_ = plan;
    method_ = to_string(plan);
  }

  std::shared_ptr<solver::ReducedSystem> system_;
  automatic::Choice choice_;
  std::size_t current_ = 0;
  std::optional<solver::Solver> solver_;
  Plan plan_;
  std::string method_;
  std::vector<std::string> notes_;
};

BlackBox::BlackBox(const StencilField& matrix)
    : implementation_(std::make_unique<Implementation>(matrix)) {}
BlackBox::BlackBox(BlackBox&&) noexcept = default;
BlackBox& BlackBox::operator=(BlackBox&&) noexcept = default;
BlackBox::~BlackBox() = default;

BlackBox::Implementation& BlackBox::implementation() const {
  if (!implementation_) throw Error("the black box has been moved from");
  return *implementation_;
}

solver::Result BlackBox::solve(std::span<const double> b, std::span<double> x,
                               const solver::Options& options) {
  return implementation().solve(b, x, options,
                                options.krylov == Krylov::none && !options.minimal_residual &&
                                    options.stop == solver::StopRule::residual);
}

solver::Result BlackBox::solve_as_given(std::span<const double> b, std::span<double> x,
                                        const solver::Options& options) {
  return implementation().solve(b, x, options, false);
}

void BlackBox::update(const StencilField& matrix) {
  const StencilField old = implementation().matrix();
  solver::require_same_size(old.grid(), matrix.grid());
  try {
    if (!implementation().try_update(matrix)) *this = BlackBox(matrix);
  } catch (const Error&) {
    *this = BlackBox(old);
    throw;
  }
}

const Plan& BlackBox::plan() const { return implementation().plan(); }
const std::string& BlackBox::method() const { return implementation().method(); }
const std::vector<std::string>& BlackBox::notes() const { return implementation().notes(); }

}  // namespace modegrid
