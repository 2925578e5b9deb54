/// A method in the terms of PETSc's PCMG on a DMDA. Nothing here needs PETSc.
#pragma once

#include "modegrid/petsc/petsc_smoothers.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

class PetscMethod {
 public:
  /// With no method among `given`, takes a robust one. Throws, with the nearest method that PETSc
  /// has, if it cannot express this one.
  PetscMethod(const Problem& problem, const Options& given);

  /// The method as our options, with its defaults written out.
  const Options& options() const { return options_; }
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
  void require_expressible() const;
  bool is_symmetric() const;

  int dim_;
  Offset intervals_;
  Options options_;
  Method method_;
  Offset coarsening_;
};

}  // namespace modegrid::analysis
