#pragma once

#include "modegrid/cells/mesh.hpp"
#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::solver {

/// `order` has the mesh's number for each of the user's unknowns. Vectors are complex if the
/// operator is, whatever the method.
std::unique_ptr<Setup> mesh_setup(const cells::Operator& a,
                                  std::shared_ptr<const std::vector<Index>> order,
                                  const Plan& plan);

}  // namespace modegrid::solver
