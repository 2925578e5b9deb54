// A PETSc program that knows nothing of modegrid. It solves b = A x on a DMDA several times, and
// prints the reason, the iterations and the error of each solve.
#include <petscdmda.h>
#include <petscksp.h>

#include <cmath>

namespace {

/// Diffusion in each of the DMDA's fields, with a coefficient of `jump` in one half.
PetscErrorCode assemble(DM dm, Mat a, double jump, bool floats) {
  DMDALocalInfo info;
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(MatZeroEntries(a));
  for (PetscInt k = 0; k < info.xm * info.ym * info.dof; ++k) {
    const MatStencil row{0, info.ys + k / info.dof / info.xm, info.xs + k / info.dof % info.xm,
                         k % info.dof};
    for (int side = 0; side < 4; ++side) {
      MatStencil other = row;
      (side < 2 ? other.i : other.j) += side % 2 * 2 - 1;
      const bool is_inside = other.i >= 0 && other.i < info.mx && other.j >= 0 && other.j < info.my;
      const double weight = row.j + other.j > info.my ? jump : 1;
      const double against = -weight;
      if (is_inside || !floats)
        PetscCall(MatSetValuesStencil(a, 1, &row, 1, &row, &weight, ADD_VALUES));
      if (is_inside) PetscCall(MatSetValuesStencil(a, 1, &row, 1, &other, &against, ADD_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode solve(KSP ksp, Mat a, MatNullSpace null_space) {
  Vec x = nullptr;
  Vec b = nullptr;
  Vec wanted = nullptr;
  PetscCall(MatCreateVecs(a, &x, &b));
  PetscCall(VecDuplicate(x, &wanted));
  PetscCall(VecSetRandom(wanted, nullptr));
  if (null_space != nullptr) PetscCall(MatNullSpaceRemove(null_space, wanted));
  PetscCall(MatMult(a, wanted, b));
  PetscCall(KSPSolve(ksp, b, x));
  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  PetscReal error = 0;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecAXPY(wanted, -1, x));
  PetscCall(VecNorm(wanted, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %d %g\n", KSPConvergedReasons[reason],
                        static_cast<int>(iterations), reason > 0 ? error : 1.0));
  for (Vec* v : {&x, &b, &wanted}) PetscCall(VecDestroy(v));
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscBool floats = PETSC_FALSE;
  PetscBool spoils = PETSC_FALSE;
  PetscInt fields = 1;
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-floats", &floats, nullptr));
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-spoils", &spoils, nullptr));
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-fields", &fields, nullptr));
  DM dm = nullptr;
  Mat a = nullptr;
  KSP ksp = nullptr;
  MatNullSpace null_space = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                         70, 61, PETSC_DECIDE, PETSC_DECIDE, fields, 1, nullptr, nullptr, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &a));
  if (floats == PETSC_TRUE)
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &null_space));
  PetscCall(MatSetNullSpace(a, null_space));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, a, a));
  PetscCall(KSPSetFromOptions(ksp));
  for (const double jump : {1.0, spoils == PETSC_TRUE ? std::nan("") : 1e3, 1e-2}) {
    PetscCall(assemble(dm, a, jump, floats == PETSC_TRUE));
    PetscCall(solve(ksp, a, null_space));
  }
  // PETSc 3.18 carries a failed set-up over into the next solve, also with its own LU.
  if (spoils == PETSC_TRUE) PetscCall(solve(ksp, a, null_space));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatNullSpaceDestroy(&null_space));
  PetscCall(MatDestroy(&a));
  PetscCall(DMDestroy(&dm));
  return PetscFinalize();
}
