#pragma once

#include <vector>

#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// What one trip through a matrix shows.
struct Survey {
  /// The unknowns whose couplings are lost in the rounding of their diagonal, or that have none.
  std::vector<Index> fixed;
  /// Whether a fixed unknown may take part in a coupling.
  bool may_couple_fixed = false;
  /// Whether a row with couplings has a diagonal entry a thousand times as large.
  bool has_penalties = false;
  /// Whether a_ij and a_ji agree to 1e-10 of their size, or of the smaller of the two diagonal
  /// entries.
  bool is_symmetric = true;
  /// A test that suffices: each row of the grid is a chain, and hangs on an earlier row.
  bool is_plainly_connected = true;
  /// Whether some equation's entries do not add up to zero.
  bool leaks = false;

  /// Of the rows with couplings: the largest absolute sum over the least, and a diagonal entry
  /// midway between.
  double size_range = 0;
  double typical_diagonal = 1;
  /// Whether they all have diagonals of one sign and couplings of the other, which at most balance
  /// them.
  bool is_m_matrix = true;
  /// Whether a coupling is below `kWeakLink`.
  bool has_weak_links = false;
};

Survey survey_of(const StencilField& a);
Survey survey_of(const SparseRows& a);

/// Whether the field is scalar, and reaches only the nearest neighbours on the axes.
bool is_on_axes(const StencilField& a);

}  // namespace modegrid::solver
