#include "modegrid/petsc/engine/distributed_solver.hpp"

namespace modegrid::petsc {

DistributedSolver::~DistributedSolver() {
  for (const std::string& name : options_set_) PetscOptionsClearValue(nullptr, name.c_str());
}

void DistributedSolver::create_solver(const analysis::PetscOptions& options) {
  check(KSPCreate(PETSC_COMM_WORLD, ksp_.place()));
  check(KSPSetOperators(ksp_, matrix(), matrix()));
  for (const auto& [name, value] : options) {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, ("-" + name).c_str(), &given));
    if (given == PETSC_TRUE) continue;
    options_set_.push_back("-" + name);
    check(PetscOptionsSetValue(nullptr, options_set_.back().c_str(),
                               value.empty() ? nullptr : value.c_str()));
  }
  check(KSPSetFromOptions(ksp_));
}

}  // namespace modegrid::petsc
