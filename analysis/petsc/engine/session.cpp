#include "modegrid/petsc/engine/session.hpp"

#include "modegrid/base/error.hpp"

namespace modegrid::petsc {
namespace {

PetscInt speaker = 0;

/// An error of one rank alone would leave the others waiting, so PETSc's own handler ends them all.
PetscErrorCode on_error(MPI_Comm ranks, int line, const char* function, const char* file,
                        PetscErrorCode code, PetscErrorType type, const char* message, void* data) {
  if (ranks == PETSC_COMM_SELF && rank_count() > 1)
    return PetscMPIAbortErrorHandler(ranks, line, function, file, code, type, message, data);
  return code;
}

}  // namespace

int rank_count() { return PetscGlobalSize; }
bool speaks() { return PetscGlobalRank == speaker; }

void move_values(VecScatter scatter, Vec from, Vec to, InsertMode mode, ScatterMode direction) {
  check(VecScatterBegin(scatter, from, to, mode, direction));
  check(VecScatterEnd(scatter, from, to, mode, direction));
}

Vector gathered(Vec v) {
  Owned<VecScatter, VecScatterDestroy> scatter;
  Vector whole;
  check(VecScatterCreateToZero(v, scatter.place(), whole.place()));
  move_values(scatter, v, whole, INSERT_VALUES, SCATTER_FORWARD);
  return whole;
}

void together(const std::function<void()>& work) {
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  const PetscScalar own = failure ? PetscGlobalRank : PetscGlobalSize;
  Vector failures;
  check(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, &own, failures.place()));
  PetscReal first = 0;
  check(VecMin(failures, nullptr, &first));
  if (first == PetscGlobalSize) return;
  speaker = static_cast<PetscInt>(first);
  if (failure) std::rethrow_exception(failure);
  throw Error("another rank failed");
}

int in_session(const std::function<int()>& program) {
  check(PetscInitializeNoArguments());
  check(PetscPushErrorHandler(on_error, nullptr));
  const int status = program();
  PetscFinalize();
  return status;
}

}  // namespace modegrid::petsc
