/// A method in the terms of PETSc's PCMG on a DMDA. Nothing here needs PETSc.
#pragma once

#include <utility>

#include "modegrid/petsc/petsc_smoothers.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/solver/plan.hpp"

namespace modegrid::analysis {

/// PETSc lacks a part of the plan that was asked for.
class Inexpressible : public Error {
 public:
  Inexpressible(Plan given, Plan similar)
      : Error("PETSc cannot express this method"),
        asked(std::move(given)),
        nearest(std::move(similar)) {}

  Plan asked;
  Plan nearest;
};

class PetscMethod {
 public:
  /// If the plan has no method, takes a robust one. Throws `Inexpressible`.
  PetscMethod(const Problem& problem, const Plan& given);

  const Plan& plan() const { return plan_; }
  const Method& method() const { return method_; }
  Offset coarsening() const { return coarsening_; }
  bool is_galerkin() const { return method_.levels[0].coarse == CoarseOperator::galerkin; }

  /// The number of grids, if none may have fewer than `least` intervals on an axis.
  int grids(const Offset& least) const;

  /// The cycle, the smoothers and the Krylov method. `bound(depth)` is Gershgorin's on D^-1 A.
  PetscOptions solver_options(int grids, const std::function<double(int depth)>& bound) const;
  /// What makes PETSc build the coarse grids and their operators.
  PetscOptions grid_options() const;

 private:
  Plan nearest_plan() const;
  bool is_symmetric() const;

  int dim_;
  Offset intervals_;
  Plan plan_;
  Method method_;
  Offset coarsening_;
};

}  // namespace modegrid::analysis
