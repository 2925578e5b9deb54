/// The runs that go through the solver for cells.
#pragma once

#include <functional>
#include <vector>

#include "modegrid/cell_cycles/cycles.hpp"
#include "modegrid/problem/cell_system.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

std::vector<Solution> cell_solve(const Problem& problem, const std::vector<const Field*>& sources,
                                 const SolveRequest& request, const Progress& progress);

Reduction cell_measure(const Problem& problem, const Method& method, const MeasureRequest& request,
                       const Progress& progress);

Check cell_check(const Problem& problem, Method method, const Frequencies& frequencies,
                 const Progress& progress);

/// From a seeded random error. `project` removes from it what should not count.
Measurement cell_factor(cell_cycles::Cycles& cycles,
                        const std::function<void(solver::View)>& project, const Patience& patience);

}  // namespace modegrid::analysis
