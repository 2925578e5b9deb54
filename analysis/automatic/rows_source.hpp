#pragma once

#include <memory>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"

namespace modegrid::automatic {

/// A real matrix as a list of rows, for aggregates alone.
class RowsSource final : public solver::Source {
 public:
  explicit RowsSource(SparseRows rows, Sites sites = {})
      : system_(std::make_shared<solver::SparseEquations>(
            std::make_shared<SparseRows>(std::move(rows)), false)),
        sites_(std::move(sites)) {}

  Grid grid() const override { return system_->grid(); }
  const solver::Operator* field_for(const Plan& /*plan*/) override { return nullptr; }
  std::unique_ptr<solver::Setup> set_up(const Plan& plan) override {
    return solver::aggregate_setup(system_, plan.method.value(), sites_);
  }
  Choice choose() override { return choose_without_grid(*system_, sites_); }

 private:
  std::shared_ptr<const solver::SparseEquations> system_;
  Sites sites_;
};

}  // namespace modegrid::automatic
