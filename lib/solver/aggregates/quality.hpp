#pragma once

#include <vector>

#include "modegrid/solver/aggregates/colouring.hpp"
#include "modegrid/solver/aggregates/pairing.hpp"

namespace modegrid::solver {

/// For each node, its aggregate's bound on the condition number of the two-grid method with one
/// sweep of Gauss-Seidel on each side. The largest bounds that number, if `a` is symmetric and has
/// no negative weight or leak. docs/mathematics.md derives it.
std::vector<double> local_bounds(const Network<double>& a, const Colouring& order,
                                 const Aggregates& aggregates);

}  // namespace modegrid::solver
