#pragma once

#include <memory>

#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::automatic {

/// A stencil field whose methods are chosen from its coefficients.
class ChoosingSource final : public solver::FieldSource {
 public:
  using FieldSource::FieldSource;

  solver::Choice choose() override;
  void add_robust_candidates(solver::Choice& choice) override;
  std::unique_ptr<solver::Setup> set_up(const Plan& plan) override;

 private:
  const solver::ReducedSystem& surveyed();

  /// The choice and the set-ups share one survey of the matrix.
  std::shared_ptr<solver::ReducedSystem> system_;
};

}  // namespace modegrid::automatic
