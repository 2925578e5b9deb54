#pragma once

#include <memory>
#include <optional>

#include "modegrid/automatic/choosing_source.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"

namespace modegrid::analysis {

/// A problem's equations for the solver: as a stencil field wherever the operator and the method
/// can be said on points, else on the mesh, and as sparse rows for aggregates without a grid.
class ProblemSource : public solver::Source {
 public:
  /// `given` is the user's plan.
  ProblemSource(Problem problem, const Plan& given);

  Grid grid() const override { return problem_.grid(); }
  bool is_complex() const override { return is_complex_; }
  const solver::Operator* field_for(const Plan& plan) override;
  std::unique_ptr<solver::Setup> set_up(const Plan& plan) override;
  solver::Choice choose() override;
  void add_robust_candidates(solver::Choice& choice) override;

 private:
  std::optional<Method> on_stencils(const Plan& plan) const;

  std::shared_ptr<const solver::SparseEquations> sparse();
  solver::Choice choose_for_rows();
  std::unique_ptr<solver::Setup> aggregated(const Method& method);

  Problem problem_;
  const ListedMatrix* listed_ = problem_.system().listed();
  std::shared_ptr<const solver::SparseEquations> sparse_;
  bool is_on_voxels_;
  bool is_shifted_;
  bool is_complex_ = false;
  std::optional<solver::Operator> field_;
  /// Only once the method has been chosen from the stencils.
  std::optional<automatic::ChoosingSource> chooser_;
};

}  // namespace modegrid::analysis
