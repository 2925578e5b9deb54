#include "modegrid/petsc/preconditioner/registration.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): PETSc derives the name from that of the library
extern "C" int PetscDLLibraryRegister_modegrid_petsc() {
  return modegrid::petsc::register_preconditioner();
}
