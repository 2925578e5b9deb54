#pragma once

#include <vector>

#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/reduced_equations.hpp"
#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "modegrid/solver/matrix/survey.hpp"

namespace modegrid::solver {

/// The reduction of a stencil field, in which each floating region can be tied down.
struct ReducedSystem final : ReducedEquations {
  /// How free the reduction is.
  enum class Use {
    any,
    /// Interpolation reaches the fixed unknowns, which must add nothing to the coarse matrix.
    fixed_transfers,
    /// Faces and aggregates need no ties and no new diagonal entries; `completed` adds them for the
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

  Grid grid() const override { return given.grid(); }
  double given_diagonal(Index i) const override;
  void given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const override;
  Stored stored() const override { return &matrix; }
  const Survey& findings() const override { return survey; }
  double diagonal(Index i) const override;
  void multiply(ConstView in, View out) const override;
  void residual(ConstView x, ConstView f, View r) const override;
  double rounding_level(ConstView x) const override { return solver::rounding_level(matrix, x); }
  ScaledNorms scaled_norms(ConstView v) const override { return solver::scaled_norms(matrix, v); }

  /// Whether `matrix` is simply the given one.
  bool is_unchanged() const { return fixed.empty() && weights.empty() && ties.empty(); }

  /// Whether a fixed unknown lies off the sides of the grid.
  bool has_holes() const;

  Use use;
  StencilField given;
  /// Of `matrix`, before any ties and new diagonal entries.
  Survey survey;
  /// Diagonal entries that were added so that no small region makes a pivot vanish. They are part
  /// of the cycle, and not of the equations.
  std::vector<Entry> ties;
  StencilField matrix;
  /// Whether `given` has couplings to fixed unknowns.
  bool drops_couplings = false;

 private:
  void balance_rows();
  void complete();

  int centre_;
};

/// Throws unless new coefficients on the grid `next` can take the place of those on `old`.
void require_same_size(const Grid& old, const Grid& next);

}  // namespace modegrid::solver
