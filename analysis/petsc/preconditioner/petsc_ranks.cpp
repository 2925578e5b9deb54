#include "modegrid/petsc/preconditioner/petsc_ranks.hpp"

#include <petscsf.h>

#include <algorithm>
#include <memory>

#include "modegrid/petsc/preconditioner/guard.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"

namespace modegrid::petsc {

namespace {

solver::ExactSolve factorised(Mat a) {
  PetscInt size = 0;
  check(MatGetSize(a, &size, nullptr));
  std::vector<solver::Entry> entries;
  for (PetscInt row = 0; row < size; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const PetscScalar* values = nullptr;
    check(MatGetRow(a, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; ++k)
      entries.push_back({static_cast<int>(row), static_cast<int>(columns[k]), values[k]});
    check(MatRestoreRow(a, row, &count, &columns, &values));
  }
  // The rows' sums hold the rounding of all finer levels.
  return {size, entries, 1e-13, "the matrix on the last level"};
}

std::optional<solver::ExactSolve>& factors_in(PC shell) {
  void* context = nullptr;
  check(PCShellGetContext(shell, &context));
  return *static_cast<std::optional<solver::ExactSolve>*>(context);
}

/// Unlike PETSc's LU, ours takes a singular matrix.
void use_own_factorisation(PC shell) {
  check(PCSetType(shell, PCSHELL));
  check(PCShellSetName(shell, "LU, with floating regions tied down"));
  check(PCShellSetContext(shell, new std::optional<solver::ExactSolve>));
  check(
      PCShellSetDestroy(shell, [](PC pc) { return guarded(pc, [&] { delete &factors_in(pc); }); }));
  check(PCShellSetSetUp(shell, [](PC pc) {
    return guarded(pc, [&] {
      Mat a = nullptr;
      check(PCGetOperators(pc, nullptr, &a));
      try {
        factors_in(pc) = factorised(a);
      } catch (const Breakdown&) {
        check(PCSetFailedReason(pc, PC_FACTOR_NUMERIC_ZEROPIVOT));
      }
    });
  }));
  check(PCShellSetApply(shell, [](PC pc, Vec f, Vec u) {
    return guarded(pc, [&] {
      const auto& factors = factors_in(pc);
      if (!factors) return check(VecSetInf(u));
      (*factors)(Values<const double>(f), Values<double>(u));
    });
  }));
}

Matrix matrix_of(MPI_Comm comm, PetscInt first, PetscInt size,
                 const std::vector<solver::Entry>& entries) {
  std::vector<PetscInt> lengths(size + 1);
  for (const solver::Entry& entry : entries) ++lengths[entry.row - first];
  std::vector<PetscInt> within = lengths;
  for (PetscInt& length : within) length = std::min(length, size);
  for (const solver::Entry& entry : entries)
    lengths[entry.row - first] -= entry.column >= first && entry.column < first + size ? 1 : 0;
  Matrix a;
  check(MatCreateAIJ(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, 0, within.data(), 0,
                     lengths.data(), a.place()));
  for (const solver::Entry& entry : entries)
    check(MatSetValue(a, entry.row, entry.column, entry.value, ADD_VALUES));
  check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
  return a;
}

}  // namespace

PetscRanks::PetscRanks(PC owner) : owner_(owner), comm_(PetscObjectComm(as_object(owner))) {
  check(VecCreateMPI(comm_, 1, PETSC_DETERMINE, each_.place()));
}

int PetscRanks::count() const {
  PetscInt size = 0;
  check(VecGetSize(each_, &size));
  return static_cast<int>(size);
}

double PetscRanks::sum(double own) {
  Values<double>{each_}[0] = own;
  check(VecSum(each_, &own));
  return own;
}

double PetscRanks::max(double own) {
  Values<double>{each_}[0] = own;
  check(VecMax(each_, nullptr, &own));
  return own;
}

PetscRanks::Layout PetscRanks::layout_of(Index size) const {
  Layout layout;
  check(PetscLayoutCreateFromSizes(comm_, static_cast<PetscInt>(size), PETSC_DECIDE, 1,
                                   layout.place()));
  return layout;
}

Index PetscRanks::sum_before(Index own) {
  PetscInt first = 0;
  check(PetscLayoutGetRange(layout_of(own), &first, nullptr));
  return first;
}

solver::Ranks::Fetch PetscRanks::exchange(Index size, std::span<const Index> wanted) {
  const auto forest = std::make_shared<Owned<PetscSF, PetscSFDestroy>>();
  check(PetscSFCreate(comm_, forest->place()));
  const std::vector<PetscInt> roots(wanted.begin(), wanted.end());
  check(PetscSFSetGraphLayout(*forest, layout_of(size), static_cast<PetscInt>(roots.size()),
                              nullptr, PETSC_COPY_VALUES, roots.data()));
  return [forest](const double* own, double* ghosts) {
    check(PetscSFBcastBegin(*forest, MPIU_SCALAR, own, ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(*forest, MPIU_SCALAR, own, ghosts, MPI_REPLACE));
  };
}

solver::Ranks::SolveInPlace PetscRanks::solver(Index size,
                                               const std::vector<solver::Entry>& entries) {
  if (sum(static_cast<double>(size)) == 0) return [](solver::View) {};
  const Matrix a = matrix_of(comm_, static_cast<PetscInt>(sum_before(size)),
                             static_cast<PetscInt>(size), entries);
  const char* prefix = nullptr;
  check(PCGetOptionsPrefix(owner_, &prefix));
  check(KSPCreate(comm_, coarse_.place()));
  check(PetscObjectIncrementTabLevel(as_object(KSP{coarse_}), as_object(owner_), 1));
  check(KSPSetOptionsPrefix(coarse_, prefix));
  check(KSPAppendOptionsPrefix(coarse_, "modegrid_coarse_"));
  check(KSPSetOperators(coarse_, a, a));
  check(KSPSetType(coarse_, KSPPREONLY));
  PC gathering = nullptr;
  KSP on_each = nullptr;
  PC exact = nullptr;
  check(KSPGetPC(coarse_, &gathering));
  check(PCSetType(gathering, PCREDUNDANT));
  check(PCRedundantGetKSP(gathering, &on_each));
  check(KSPGetPC(on_each, &exact));
  use_own_factorisation(exact);
  check(KSPSetFromOptions(coarse_));
  check(KSPSetUp(coarse_));

  const auto vectors = std::make_shared<std::array<Vector, 2>>();
  check(MatCreateVecs(a, (*vectors)[0].place(), (*vectors)[1].place()));
  return [vectors, ksp = KSP{coarse_}](solver::View own) {
    const auto& [f, u] = *vectors;
    std::ranges::copy(own, Values<double>(f).begin());
    check(KSPSolve(ksp, f, u));
    std::ranges::copy(Values<const double>(u), own.begin());
  };
}

}  // namespace modegrid::petsc
