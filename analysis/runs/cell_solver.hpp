/// The solver for a problem on cells, set up once.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "modegrid/automatic/plan.hpp"
#include "modegrid/cell_cycles/cycles.hpp"
#include "modegrid/problem/cell_system.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::analysis {

/// If the plan leaves the method open, it chooses one, and moves to more robust ones as they fail.
class CellSolver {
 public:
  CellSolver(const CellSystem& system, const Plan& plan);

  /// The plan decides the kind of iteration.
  solver::Result solve(solver::ConstView b, solver::View x, const solver::Options& options);

  /// A solve may replace them, but the layout of their vectors stays.
  cell_cycles::Cycles& cycles() const { return *cycles_; }
  const Plan& plan() const { return candidates_[current_]; }
  /// Why the method was chosen, and then each move. Empty if it was given.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  bool has_fallback() const { return current_ + 1 < candidates_.size(); }
  void fall_back(const std::string& why);
  void set_up();

  cells::Operator a_;
  std::vector<Plan> candidates_;
  std::size_t current_ = 0;
  std::vector<std::string> notes_;
  std::unique_ptr<cell_cycles::Cycles> cycles_;
};

}  // namespace modegrid::analysis
