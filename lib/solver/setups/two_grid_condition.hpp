#pragma once

#include <functional>

#include "modegrid/solver/aggregates/colouring.hpp"
#include "modegrid/solver/aggregates/pairing.hpp"

namespace modegrid::solver {

/// Runs CG with the solver's own sweeps and transfers, and an accurate coarse solve. Returns the
/// ratio of the extreme eigenvalues of its Lanczos matrix. `at_step` may throw.
double two_grid_condition(const Network<double>& a, const Colouring& order,
                          const Aggregates& aggregates, const std::function<void(int)>& at_step);

}  // namespace modegrid::solver
