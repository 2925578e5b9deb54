#pragma once

#include <string>

#include "modegrid/petsc/objects/objects.hpp"
#include "modegrid/solver/ranks/ranks.hpp"

namespace modegrid::petsc {

/// The ranks of a preconditioner. Every message is one of PETSc's.
class PetscRanks final : public solver::Ranks {
 public:
  explicit PetscRanks(PC owner);

  int count() const override;
  double sum(double own) override;
  double max(double own) override;
  Index sum_before(Index own) override;
  Fetch exchange(Index size, std::span<const Index> wanted) override;
  SolveInPlace solver(Index size, const std::vector<solver::Entry>& entries) override;

  /// Null until `solver` has been called.
  KSP coarse_solver() const { return coarse_; }

 private:
  using Layout = Owned<PetscLayout, PetscLayoutDestroy>;
  Layout layout_of(Index size) const;

  PC owner_;
  MPI_Comm comm_;
  /// One value for each rank.
  Vector each_;
  Owned<KSP, KSPDestroy> coarse_;
};

}  // namespace modegrid::petsc
