#pragma once

#include <new>

#include "modegrid/petsc/objects/objects.hpp"

namespace modegrid::petsc {

/// Runs a callback of PETSc's, and turns its exceptions into PETSc's errors. Our own `Error`s arise
/// on all ranks alike.
template <class Work>
PetscErrorCode guarded(PC pc, Work work) noexcept {
  const auto raise = [](MPI_Comm ranks, PetscErrorCode code, PetscErrorType type,
                        const char* text) {
    return PetscError(ranks, __LINE__, "PCModegrid", "libmodegrid_petsc", code, type, "%s", text);
  };
  try {
    work();
    return 0;
  } catch (const Failure& failure) {
    return raise(PETSC_COMM_SELF, failure.code, PETSC_ERROR_REPEAT, " ");
  } catch (const Error& error) {
    return raise(PetscObjectComm(as_object(pc)), PETSC_ERR_ARG_WRONG, PETSC_ERROR_INITIAL,
                 error.what());
  } catch (const std::bad_alloc&) {
    return raise(PETSC_COMM_SELF, PETSC_ERR_MEM, PETSC_ERROR_INITIAL, "modegrid is out of memory");
  } catch (const std::exception& error) {
    return raise(PETSC_COMM_SELF, PETSC_ERR_LIB, PETSC_ERROR_INITIAL, error.what());
  }
}

}  // namespace modegrid::petsc
