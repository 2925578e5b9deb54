#include "modegrid/solver/setups/succession.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "modegrid/method/fitting.hpp"
#include "modegrid/method/symmetric_method.hpp"

namespace modegrid::solver {

namespace {

void require_valid(const Options& options) {
  if (!(options.tolerance >= 0)) throw Error("the tolerance must not be negative");
  if (options.max_iterations < 0) throw Error("max_iterations must not be negative");
  if (!(options.allowed_incompatibility >= 0))
    throw Error("allowed_incompatibility must not be negative");
  if (options.krylov < Krylov::none || options.krylov > Krylov::minres ||
      options.stop < StopRule::residual || options.stop > StopRule::max_update)
    throw Error("there is no such Krylov method or stop rule");
}

/// A slower attempt gives way to the next method.
Pace least_pace(const Plan& plan, const Cycles::Traits& traits) {
  if (traits.is_rough_system) return {0.5, 120};
  // Waves take more iterations the shorter they are, and no other method does better.
  if (plan.complex_shift != 0) return {0.1, 200};
  const LevelMethod& finest = plan.method.value().level(0);
  if (finest.texts != LevelTexts{} || finest.pre_smoother.steps.at(0).on_cells) return {0.1, 25};
  if (finest.coarse == CoarseOperator::aggregates) return {0.3, 20};
  // Faces are worth their cheap iterations only while fifty of them would do.
  if (finest.coarse == CoarseOperator::faces) return {0.25, 4};
  return {plan.krylov == Krylov::cg ? 0.1 : 1e-2, 25};
}

}  // namespace

Succession::Succession(std::unique_ptr<Source> source, Plan given)
    : source_(std::move(source)),
      given_(std::move(given)),
      choice_(given_.method ? Choice{{given_}, "", true} : source_->choose()) {
  if (!std::isfinite(given_.complex_shift)) throw Error("the complex shift must be finite");
  if (!given_.method) notes_ = {choice_.reason};
  set_up();
}

bool Succession::has_fallback() const {
  return !choice_.complete || current_ + 1 < choice_.candidates.size();
}

void Succession::fall_back(const std::string& why) {
  if (!why.empty()) notes_.push_back(why + "; moving to a more robust method");
  if (++current_ == choice_.candidates.size()) source_->add_robust_candidates(choice_);
}

Plan Succession::filled_in(Plan wanted, bool may_choose) const {
  const Plan& candidate = choice_.candidates.at(current_);
  wanted.method = candidate.method;
  if (wanted.complex_shift == 0) wanted.complex_shift = candidate.complex_shift;
  if (may_choose && !wanted.krylov && !wanted.minimal_residual) {
    wanted.krylov = candidate.krylov;
    wanted.mixed_precision = wanted.mixed_precision || candidate.mixed_precision;
  }
  if (has_aggregates(candidate.method.value()))
    wanted.mixed_precision = wanted.mixed_precision || candidate.mixed_precision;
  if (!given_.method && !wanted.krylov) wanted.krylov = Krylov::none;
  if (wanted.complex_shift != 0 && wanted.krylov.value_or(Krylov::none) == Krylov::none)
    throw Error("a shifted Laplacian is only a preconditioner, so it needs a Krylov method");
  return wanted;
}

void Succession::adopt(const Plan& plan, bool asks_for_single) {
  plan_ = plan;
  const std::string idle =
      "mixed precision has no effect: no level of this method can run in single precision, which "
      "needs smoothers without an order on points or small patches, and a plain V-, W- or F-cycle";
  if (asks_for_single && setup_->cycles().in_single() == nullptr &&
      std::ranges::count(notes_, idle) == 0)
    notes_.push_back(idle);
}

void Succession::set_up() {
  symmetric_.reset();
  while (true) {
    setup_.reset();
    const Plan plan = filled_in(given_, true);
    try {
      setup_ = source_->set_up(plan);
      if (setup_->cycles().fused_steps() == nullptr)
        setup_->cycles().hierarchy(plan.mixed_precision);
      return adopt(plan, given_.mixed_precision);
    } catch (const Breakdown& breakdown) {
      if (!has_fallback()) throw;
      fall_back(breakdown.what());
    }
  }
}

Result Succession::solve(ConstView b, View x, const Options& options, bool as_given) {
  require_valid(options);
  if (overlap(b, x)) {
    const Buffer kept = copy_of(b);
    if (options.starts_from_zero) clear(x);
    return solve(kept, x, options, as_given);
  }
  Plan wanted = given_;
  if (options.krylov != Krylov::none) wanted.krylov = options.krylov;
  wanted.full_multigrid = wanted.full_multigrid || options.full_multigrid;
  wanted.minimal_residual = wanted.minimal_residual || options.minimal_residual;
  wanted.mixed_precision = wanted.mixed_precision || options.mixed_precision;
  Options asked = options;
  asked.full_multigrid = wanted.full_multigrid;
  asked.minimal_residual = wanted.minimal_residual;

  const bool needs_grids =
      asked.full_multigrid || asked.minimal_residual || asked.stop != StopRule::residual;
  for (Attempts attempts(asked);;) {
    if (needs_grids && has_aggregates(choice_.candidates.at(current_).method.value()) &&
        has_fallback()) {
      fall_back({});
      set_up();
      continue;
    }
    adopt(filled_in(wanted, !as_given && options.stop == StopRule::residual),
          wanted.mixed_precision);
    Options attempt = attempts.next(
        x, has_fallback() ? std::optional(least_pace(plan_, cycles().traits())) : std::nullopt);
    attempt.krylov = plan_.krylov.value_or(Krylov::none);
    attempt.mixed_precision = plan_.mixed_precision;
    const auto failure = attempts.record(setup_->solve(b, x, attempt));
    if (!failure || !has_fallback()) return attempts.total();
    // The first cycles on faces are the measurement by which aggregates are chosen.
    const bool was_trial = plan_.method.value().level(0).coarse == CoarseOperator::faces;
    if (was_trial) notes_.at(0) += ", on which the first cycles on faces gained too little";
    fall_back(was_trial ? "" : fmt::format("{} {}", to_string(plan_), *failure));
    set_up();
  }
}

void Succession::apply(ConstView r, View z) {
  if (std::ssize(r) != source_->grid().unknowns() * (source_->is_complex() ? 2 : 1) ||
      z.size() != r.size())
    throw Error("a vector's length is not the matrix's size");
  if (overlap(r, z)) return apply(copy_of(r), z);
  Plan plan = filled_in(given_, true);
  if (!symmetric_) {
    const Method own = plan.method.value();
    if ((!given_.method || given_.krylov == Krylov::cg) && setup_->cycles().traits().is_symmetric)
      plan.method = symmetrised(own);
    symmetric_ = plan.method == own ? nullptr : source_->set_up(plan);
  }
  (*symmetric_ ? **symmetric_ : *setup_).apply(r, z, plan.mixed_precision);
}

void Succession::update(std::unique_ptr<Source> next) {
  require_same_size(source_->grid(), next->grid());
  const Plan plan = filled_in(given_, true);
  const Operator* field = next->field_for(plan);
  bool is_spoilt = false;
  try {
    is_spoilt = field != nullptr && setup_->may_renew(*field);
    if (is_spoilt && setup_->renew(*field)) {
      symmetric_.reset();
      source_ = std::move(next);
    } else {
      *this = Succession(std::move(next), given_);
    }
  } catch (const Error&) {
    if (is_spoilt) set_up();
    throw;
  }
}

std::vector<LevelInfo> Succession::levels() const {
  return setup_->cycles().hierarchy(plan_.mixed_precision).info();
}

}  // namespace modegrid::solver
