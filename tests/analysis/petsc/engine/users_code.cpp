// Stands for a user's own PETSc code, and knows nothing of modegrid. It solves -u_xx - u_yy + u = f
// on 64 x 64 periodic intervals under the options that it is given, and prints the residual.

#include <petscdmda.h>
#include <petscksp.h>

#include <array>

namespace {

PetscErrorCode assemble(KSP ksp, Mat /*operator*/, Mat a, void* /*data*/) {
  DM dm = nullptr;
  DMDALocalInfo grid{};
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  // Each equation is multiplied by the cell's volume.
  const double hx = 1.0 / grid.mx;
  const double hy = 1.0 / grid.my;
  const std::array values{2 * hy / hx + 2 * hx / hy + hx * hy, -hy / hx, -hy / hx, -hx / hy,
                          -hx / hy};
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; ++j) {
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; ++i) {
      const std::array<MatStencil, 5> at{
          {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}}};
      PetscCall(MatSetValuesStencil(a, 1, at.data(), 5, at.data(), values.data(), INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode point_source(KSP /*ksp*/, Vec b, void* /*data*/) {
  PetscCall(VecSet(b, 0));
  PetscCall(VecSetValue(b, 0, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  return VecAssemblyEnd(b);
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  DM dm = nullptr;
  KSP ksp = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC,
                         DMDA_STENCIL_STAR, 64, 64, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr,
                         nullptr, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetComputeOperators(ksp, assemble, nullptr));
  PetscCall(KSPSetComputeRHS(ksp, point_source, nullptr));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, nullptr, nullptr));
  PetscReal residual = 0;
  Vec r = nullptr;
  Mat a = nullptr;
  Vec x = nullptr;
  Vec b = nullptr;
  PetscCall(KSPGetOperators(ksp, &a, nullptr));
  PetscCall(KSPGetSolution(ksp, &x));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(a, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecDestroy(&r));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.12g\n", residual));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  return PetscFinalize();
}
