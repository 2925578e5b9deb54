#pragma once

#include <optional>

#include "modegrid/options/matrix_solver.hpp"
#include "modegrid/petsc/preconditioner/own_rows.hpp"
#include "modegrid/petsc/preconditioner/petsc_ranks.hpp"
#include "modegrid/solver/cycles/rank_cycle.hpp"

namespace modegrid::petsc {

/// Our cycle for the matrix that a PC has now. One rank has the whole solver, and several have its
/// aggregates.
class Preconditioning {
 public:
  /// Throws `Breakdown` for a matrix that defeats the method, and `Error` for a wrong request.
  Preconditioning(PC pc, Mat a, const analysis::Options& method, const Coordinates& coordinates);

  void apply(Vec r, Vec z);
  /// Every rank must call it.
  void view(PetscViewer viewer);

 private:
  void set_up_whole(const OwnRows& rows, const Sites& sites, const analysis::Options& method);
  void set_up_part(const OwnRows& rows, const Sites& sites, const analysis::Options& method);

  PetscRanks ranks_;
  std::optional<analysis::MatrixSolver> whole_;
  std::optional<solver::RankCycle> part_;
};

}  // namespace modegrid::petsc
