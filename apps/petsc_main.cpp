// The same program with PETSc, to which `modegrid` hands over for --engine petsc.

#include "modegrid/petsc/engine/engine.hpp"
#include "modegrid/petsc/preconditioner/registration.hpp"
#include "program.hpp"

int main(int argc, char** argv) {
  return modegrid::petsc::with_engine([&](bool (*speaks)()) {
    if (const int failure = modegrid::petsc::register_preconditioner()) return failure;
    return modegrid::app::run_program({argv + 1, argv + argc}, speaks);
  });
}
