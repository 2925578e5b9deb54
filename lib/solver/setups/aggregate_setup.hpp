#pragma once

#include <memory>

#include "modegrid/solver/matrix/reduced_equations.hpp"
#include "modegrid/solver/setups/setup.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::solver {

/// What aggregates make of a matrix.
enum class Aggregation { scalar, nodal, saddle };
Aggregation aggregation_for(const ReducedEquations& system, const Sites& sites);

std::unique_ptr<Setup> aggregate_setup(std::shared_ptr<const ReducedEquations> system,
                                       const Method& method, const Sites& sites = {});

}  // namespace modegrid::solver
