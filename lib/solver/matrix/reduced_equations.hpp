#pragma once

#include <cmath>
#include <variant>
#include <vector>

#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/row_reader.hpp"

namespace modegrid::solver {

class NodalOperator;

/// A matrix as users bring it, turned into one on which multigrid works: without couplings to known
/// values, with its rows in common units, and with its floating regions known.
class ReducedEquations {
 public:
  using Stored = std::variant<const StencilField*, const SparseRows*, const NodalOperator*>;

  virtual ~ReducedEquations() = default;

  /// A list for what lies on no grid.
  virtual Grid grid() const = 0;
  virtual double given_diagonal(Index i) const = 0;
  /// r = b - A x for the given A, or for its entries off the diagonal. `r` may be `b`.
  virtual void given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const = 0;

  /// These concern the reduced matrix, without what only a cycle adds to it.
  virtual Stored stored() const = 0;
  virtual const Survey& findings() const = 0;
  virtual double diagonal(Index i) const = 0;
  virtual void multiply(ConstView in, View out) const = 0;
  virtual void residual(ConstView x, ConstView f, View r) const = 0;
  virtual double rounding_level(ConstView x) const = 0;
  virtual ScaledNorms scaled_norms(ConstView v) const = 0;

  /// Of the reduced matrix, unless that is stored as blocks.
  RowReader rows() const;
  /// The value of a fixed unknown, from its entry of the right-hand side.
  double known_value(double b, Index unknown) const;
  double weight_size(Index row) const { return weights.empty() ? 1 : std::abs(weights[row]); }
  /// The 2-norm of a residual of the reduced matrix, in the given units.
  double given_norm(ConstView r) const;

  /// Identity rows, empty rows, and those whose couplings are lost in the rounding of their
  /// diagonal.
  std::vector<Index> fixed;
  /// Rows that a huge diagonal entry all but fixes.
  std::vector<Index> penalised;
  /// The factor of each row; empty if all are 1.
  std::vector<double> weights;
  Regions regions;
  /// As `solver::has_islands`, for a scalar M-matrix.
  bool has_islands = false;
  bool is_symmetric = false;
  /// Each unknown then has two rows, and no region floats.
  bool is_complex = false;
  /// Whether rows differ so much in size that the large ones could hide the residual of the small.
  bool has_uneven_rows = false;

 protected:
  ReducedEquations() = default;
  ReducedEquations(const ReducedEquations&) = default;
  ReducedEquations(ReducedEquations&&) = default;
  ReducedEquations& operator=(const ReducedEquations&) = default;
  ReducedEquations& operator=(ReducedEquations&&) = default;
};

}  // namespace modegrid::solver
