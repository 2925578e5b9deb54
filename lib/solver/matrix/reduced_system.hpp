#pragma once

#include <cmath>
#include <vector>

#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "modegrid/solver/matrix/survey.hpp"

namespace modegrid::solver {

/// A matrix as users bring it, turned into one on which multigrid works: without couplings to known
/// values, with its rows in common units, and with each floating region tied down.
struct ReducedSystem {
  /// How free the reduction is.
  enum class Use {
    any,
    /// Interpolation reaches the fixed unknowns, which must add nothing to the coarse matrix.
    fixed_transfers,
    /// The face kernels need no ties and no new diagonal entries; `completed` adds them for the
    /// others.
    faces,
    /// Coarse operators come from elsewhere, so all rows keep theirs.
    in_given_units,
    /// Residuals are restricted to the inactive cells too, which must still get no correction.
    coarse,
    /// Fixed rows get tiny diagonals, which add nothing to the cells that they merge with.
    coarse_of_faces
  };

  explicit ReducedSystem(const StencilField& a, Use purpose = Use::any);

  /// Of a system for `Use::faces`.
  ReducedSystem completed(Use purpose) const;

  /// The value of a fixed unknown, from its entry of the right-hand side.
  double known_value(double b, Index unknown) const;

  double weight_size(Index row) const { return weights.empty() ? 1 : std::abs(weights[row]); }
  /// The 2-norm of a residual of `matrix`, in the given units.
  double given_norm(ConstView r) const;
  /// Whether `matrix` is simply the given one.
  bool is_unchanged() const { return fixed.empty() && weights.empty() && ties.empty(); }

  Use use;
  StencilField given;
  /// Of `matrix`, before any ties and new diagonal entries.
  Survey survey;
  /// Identity rows, empty rows, and those whose couplings are lost in the rounding of their
  /// diagonal.
  std::vector<Index> fixed;
  /// Rows that a huge diagonal entry all but fixes.
  std::vector<Index> penalised;
  /// The factor of each row; empty if all are 1.
  std::vector<double> weights;
  Regions regions;
  /// Diagonal entries that were added so that no small region makes a pivot vanish. They are part
  /// of the cycle, and not of the equations.
  std::vector<Entry> ties;
  StencilField matrix;
  bool is_symmetric = false;
  /// Whether `given` has couplings to fixed unknowns.
  bool drops_couplings = false;
  /// Whether rows differ so much in size that the large ones could hide the residual of the small.
  bool has_uneven_rows = false;

 private:
  void balance_rows();
  void complete();
};

/// Throws unless new coefficients on the grid `next` can take the place of those on `old`.
void require_same_size(const Grid& old, const Grid& next);

}  // namespace modegrid::solver
