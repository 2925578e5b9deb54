#pragma once

#include "modegrid/cell_cycles/cycles.hpp"
#include "modegrid/problem/cell_system.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/runs.hpp"

#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace modegrid::analysis {

/// The runs that go through the solver for cells.

/// The method and the iteration that suit a problem on cells, and why.
std::pair<Plan, std::string> cell_plan(const CellSystem& system);

/// Fills in what is open from that. Returns the reason, if the method was.
std::string complete_plan(const CellSystem& system, Plan& plan);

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
