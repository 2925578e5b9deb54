#pragma once

#include "modegrid/problem/system.hpp"
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// Checks the request, and states it in the solver's terms.
solver::Options solver_options(const Problem& problem, const SolveRequest& request);

/// Values on the grid of `fine` from those on the grid with half its intervals, by cubics along
/// each axis that pass through the boundary values. Both must have Dirichlet sides only.
void interpolate_solution(const Discretisation& coarse, solver::ConstView values,
                          const Discretisation& fine, solver::View result);

/// The first automatic plan without aggregates, which have no symbol.
Plan automatic_plan_on_grids(const Problem& problem);

}  // namespace modegrid::analysis
