#include "modegrid/petsc/objects/objects.hpp"

#include <string>

namespace modegrid::petsc {

namespace {

std::string last_message(PetscErrorCode code) {
  char* message = nullptr;
  PetscErrorMessage(code, nullptr, &message);
  return message == nullptr ? "" : message;
}

}  // namespace

Failure::Failure(PetscErrorCode given) : Error("PETSc: " + last_message(given)), code(given) {}

void check(PetscErrorCode code) {
  if (code != 0) throw Failure(code);
}

Vector copy_of(Vec v) {
  Vector copy;
  check(VecDuplicate(v, copy.place()));
  check(VecCopy(v, copy));
  return copy;
}

double norm_of(Vec v, NormType type) {
  PetscReal value = 0;
  check(VecNorm(v, type, &value));
  return value;
}

}  // namespace modegrid::petsc
