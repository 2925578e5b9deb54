#pragma once

#include <functional>
#include <optional>

#include "modegrid/method/smoother.hpp"

namespace modegrid::analysis {

/// Names without their dash, and values.
using PetscOptions = std::vector<std::pair<std::string, std::string>>;

/// The options, without a prefix, of the KSP that runs `sweeps` sweeps; nothing if there is none.
/// `bound` gives Gershgorin's bound on D^-1 A.
std::optional<PetscOptions> petsc_smoother(const Smoother& smoother, int sweeps, int dim,
                                           const std::function<double()>& bound);

/// The most similar smoother that PETSc has, in the smoother language.
std::string nearest_petsc_smoother(const Smoother& smoother, int dim);

}  // namespace modegrid::analysis
