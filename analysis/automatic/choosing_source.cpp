#include "modegrid/automatic/choosing_source.hpp"

#include "modegrid/automatic/choice.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"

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
  // The reduction is the one that the same method gets when it is stated.
  if (const ReducedSystem::Use use = solver::use_for(given(), method); use != surveyed().use)
    system_ = std::make_shared<ReducedSystem>(system_->use == ReducedSystem::Use::faces
                                                  ? system_->completed(use)
                                                  : ReducedSystem(given().matrix, use));
  return solver::grid_setup(given(), method, system_);
}

}  // namespace modegrid::automatic
