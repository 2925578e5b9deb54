/// The one exact solve: for the last grid of any hierarchy, and for a smoother's M.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modegrid/solver/matrix/direct_solver.hpp"

namespace modegrid::solver {

/// A factorisation in equilibrated units. The unknowns of empty rows are 0.
class ExactSolve {
 public:
  /// `shift` regularises the matrix, so that compatible systems still get a solution.
  enum class IfSingular { refuse, shift };

  /// Each of `ties` is an unknown of a set on which a constant lies in the null space. `what` names
  /// the matrix in a `Breakdown`.
  ExactSolve(Index size, std::vector<Entry> entries, const std::vector<int>& ties,
             const std::string& what, IfSingular if_singular);
  /// It finds the ties itself. A row sums to zero if it does so to `rounding` times its absolute
  /// sum.
  ExactSolve(Index size, const std::vector<Entry>& entries, double rounding,
             const std::string& what);
  explicit ExactSolve(const StencilField& a);

  /// `u` may be `f`.
  void operator()(ConstView f, View u) const;

 private:
  struct Unknown {
    int index;
    double row_scale;
    double column_scale;
  };

  bool factors_well(const std::vector<Entry>& entries, const std::string& what);

  std::vector<Unknown> active_;
  std::optional<DirectSolver> factors_;
};

}  // namespace modegrid::solver
