#include "modegrid/automatic/choosing_source.hpp"

#include "modegrid/automatic/choice.hpp"

namespace modegrid::automatic {

using solver::ReducedSystem;

const ReducedSystem& ChoosingSource::surveyed() {
  if (!system_)
    system_ = std::make_shared<ReducedSystem>(given().matrix, ReducedSystem::Use::faces);
  return *system_;
}

solver::Choice ChoosingSource::choose() {
  solver::Choice choice = automatic::choose(surveyed());
  choice.reason = "the coefficients show " + choice.reason;
  return choice;
}

void ChoosingSource::add_robust_candidates(solver::Choice& choice) {
  system_ = std::make_shared<ReducedSystem>(given().matrix);
  automatic::add_robust_candidates(*system_, choice);
}

std::unique_ptr<solver::Setup> ChoosingSource::set_up(const Plan& plan) {
  const Method& method = plan.method.value();
  if (surveyed().use == ReducedSystem::Use::faces &&
      method.level(0).coarse != CoarseOperator::faces)
    system_ = std::make_shared<ReducedSystem>(system_->completed(ReducedSystem::Use::any));
  return solver::grid_setup(given(), method, system_);
}

}  // namespace modegrid::automatic
