#pragma once

namespace modegrid::petsc {

/// Makes the type "modegrid" known to PETSc, and returns its error code.
int register_preconditioner();

}  // namespace modegrid::petsc
