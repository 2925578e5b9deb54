#include "modegrid/solver/levels/plain_level.hpp"

#include <utility>

namespace modegrid::solver {

using Side = LevelOperators::Side;

std::string smoother_names(const LevelMethod& rule) {
  return rule.pre == 0 || rule.pre_smoother == rule.post_smoother
             ? rule.post_smoother.name
             : rule.pre_smoother.name + " / " + rule.post_smoother.name;
}

PlainLevel::PlainLevel(std::shared_ptr<LevelOperators> operators, const Method& method, int depth)
    : operators_(std::move(operators)),
      rule_(method.level(depth)),
      over_corrects_(method.over_correction),
      local_smoothing_(method.local_smoothing) {}

void PlainLevel::prepare() {
  operators_->smoother(Side::post);
  if (rule_.pre > 0) operators_->smoother(Side::pre);
}

LevelInfo PlainLevel::info() const {
  LevelInfo result = operators_->info();
  result.smoother = smoother_names(rule_);
  return result;
}

void PlainLevel::smooth(Side side, int sweeps, const Visit& visit, bool from_zero) {
  if (from_zero && sweeps == 0) clear(visit.u);
  for (int i = 0; i < sweeps; ++i) {
    if (from_zero && i == 0) {
      operators_->smoother(side).relax_from_zero(visit.u, visit.f, visit.work);
    } else {
      operators_->smoother(side).relax(visit.u, visit.f, visit.work);
    }
  }
  if (local_smoothing_ && sweeps > 0)
    operators_->smooth_locally(*local_smoothing_, visit.u, visit.f);
}

void PlainLevel::descend(const Visit& visit, bool from_zero) {
  smooth(Side::pre, rule_.pre, visit, from_zero);
  if (visit.observe != nullptr) (*visit.observe)(Moment::pre_smoothed, visit.u);
  const bool still_zero = from_zero && rule_.pre == 0 && visit.observe == nullptr;
  if (!still_zero) operators_->residual(visit.u, visit.f, visit.work);
  operators_->restrict_to(rule_.residual_scale, still_zero ? visit.f : visit.work, visit.coarse_f);
}

void PlainLevel::ascend(const Visit& visit) {
  if (!over_corrects_) operators_->interpolate(rule_.correction_scale, visit.coarse_u, visit.u);
  if (visit.observe != nullptr) (*visit.observe)(Moment::corrected, visit.u);
  smooth(Side::post, rule_.post, visit, false);
  if (over_corrects_) correct_optimally(visit);
}

/// Smooths the correction e apart from u, and adds it with the step (f - A u, e) / (A e, e).
void PlainLevel::correct_optimally(const Visit& visit) {
  const Buffer e(length());
  const Buffer zero(length());
  operators_->interpolate(1, visit.coarse_u, e);
  smooth(Side::post, rule_.post, {e, zero, visit.work, {}, {}}, false);
  operators_->multiply(e, visit.work);
  const double energy = dot(visit.work, e);
  operators_->residual(visit.u, visit.f, visit.work);
  if (energy != 0) add(dot(visit.work, e) / energy, e, visit.u);
}

LastLevel::LastLevel(std::shared_ptr<LevelOperators> operators, const Method& method, int depth)
    : PlainLevel(std::move(operators), method, depth), sweeps_(method.coarsest_sweeps) {
  if (sweeps_ > 0) {
    this->operators()->smoother(Side::post);
  } else {
    solve_ = this->operators()->exact_solve();
  }
}

void LastLevel::descend(const Visit& visit, bool from_zero) {
  if (visit.observe != nullptr) (*visit.observe)(Moment::corrected, visit.u);
  solve_ ? solve_(visit.f, visit.u) : smooth(Side::post, sweeps_, visit, from_zero);
}

LevelInfo LastLevel::info() const {
  LevelInfo result = operators()->info();
  result.smoother = solve_ ? "exact" : rule().post_smoother.name;
  return result;
}

}  // namespace modegrid::solver
