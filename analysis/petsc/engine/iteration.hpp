/// PETSc's Krylov methods under our stopping rule.
#pragma once

#include "modegrid/petsc/engine/distributed_solver.hpp"

namespace modegrid::petsc {

Vector residual_of(Mat a, Vec b, Vec x);
Vector diagonal_sizes(Mat a, Vec like);

/// x = b / diagonal at the identity rows, and 0 elsewhere.
Vector fixed_values(const DistributedSolver& multigrid, Vec b);

/// Lets our monitor end PETSc's iteration, so that both engines mean the same by each status.
solver::Result iterate(const DistributedSolver& multigrid, Vec b, Vec x,
                       const solver::Options& options, double reference, double matrix_norm);

/// Large rows can hide the residual of the small ones, so corrections follow until it is small in
/// each row's own units too.
void refine(const DistributedSolver& multigrid, Vec b, Vec x, solver::Options options,
            double reference, double matrix_norm, solver::Result& result);

}  // namespace modegrid::petsc
