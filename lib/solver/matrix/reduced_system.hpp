#pragma once

#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"

#include <vector>

namespace modegrid::solver {

/// A matrix as users bring it, turned into one on which multigrid works: without couplings to known
/// values, with its rows in common units, and with each floating region tied down.
struct ReducedSystem {
  /// How free the reduction is.
  enum class Use {
    any,
    /// Interpolation reaches the identity rows, so they keep their scale.
    fixed_transfers,
    /// Coarse operators come from elsewhere, so all rows keep theirs.
    in_given_units,
    /// Residuals are restricted to the inactive cells too, which must still get no correction.
    coarse
  };

  explicit ReducedSystem(const StencilField& a, Use use = Use::any);

  double weight(Index row) const { return weights.empty() ? 1 : weights[row]; }
  /// The 2-norm of a residual of `matrix`, in the given units.
  double given_norm(ConstView r) const;
  /// Whether `matrix` is simply the given one.
  bool is_unchanged() const { return fixed.empty() && weights.empty() && ties.empty(); }

  StencilField given;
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
  /// Whether rows differ so much in size that the large ones could hide the residual of the small.
  bool has_uneven_rows = false;
};

}  // namespace modegrid::solver
