#include "modegrid/runs/cell_solver.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/cell_cycles/iteration.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/runs/cell_choice.hpp"
#include "modegrid/solver/krylov/attempts.hpp"

namespace modegrid::analysis {

using solver::Krylov;

CellSolver::CellSolver(const CellSystem& system, const Plan& plan)
    : a_(system.a), candidates_{plan} {
  if (!plan.method) {
    CellChoice choice = choose_for_cells(system);
    notes_ = {choice.reason};
    candidates_.assign(choice.candidates.size(), plan);
    for (std::size_t k = 0; k < candidates_.size(); ++k) {
      const Plan& chosen = choice.candidates[k];
      candidates_[k].method = chosen.method;
      if (!plan.krylov) candidates_[k].krylov = chosen.krylov;
      if (plan.complex_shift == 0) candidates_[k].complex_shift = chosen.complex_shift;
    }
  }
  for (Plan& each : candidates_) {
    if (!std::isfinite(each.complex_shift)) throw Error("the complex shift must be finite");
    if (each.complex_shift != 0 && each.krylov.value_or(Krylov::none) == Krylov::none)
      throw Error("a shifted Laplacian is only a preconditioner, so it needs a Krylov method");
    a_.is_complex = a_.is_complex || each.complex_shift != 0;
    each.method = fitted_to(a_.mesh.layout.dim, each.method.value(), Engines::cells);
  }
  set_up();
}

void CellSolver::fall_back(const std::string& why) {
  notes_.push_back(why + "; moving to a more robust method");
  ++current_;
}

void CellSolver::set_up() {
  while (true) {
    try {
      cycles_ = cell_cycles::Cycles::make(a_, a_.mesh, plan().method.value(),
                                          {.complex_shift = plan().complex_shift});
      return;
    } catch (const Breakdown& breakdown) {
      if (!has_fallback()) throw;
      fall_back(breakdown.what());
    }
  }
}

solver::Result CellSolver::solve(solver::ConstView b, solver::View x,
                                 const solver::Options& options) {
  for (solver::Attempts attempts(options);;) {
    // Waves take more iterations the shorter they are, and no other method here does better.
    const solver::Pace least{0.1, plan().complex_shift != 0 ? 200 : 25};
    solver::Options attempt =
        attempts.next(x, has_fallback() ? std::optional(least) : std::nullopt);
    attempt.krylov = plan().krylov.value_or(Krylov::none);
    const auto failure = attempts.record(cell_cycles::solve(*cycles_, b, x, attempt));
    if (!failure || !has_fallback()) return attempts.total();
    fall_back(fmt::format("{} {}", to_string(plan()), *failure));
    set_up();
  }
}

}  // namespace modegrid::analysis
