#pragma once

#include "modegrid/solver/matrix/reduced_equations.hpp"
#include "modegrid/solver/nodal/nodal_operator.hpp"

namespace modegrid::solver {

/// A system that is known to be symmetric and definite or semidefinite, and is stored as nothing
/// but its blocks.
class NodalEquations final : public ReducedEquations {
 public:
  /// The rows of `held`, which is sorted, are those of the identity.
  NodalEquations(const Grid& grid, RowReader rows, std::vector<Index> held, const Sites& sites);

  Grid grid() const override { return grid_; }
  double given_diagonal(Index i) const override {
    return blocks_.order.place_of[i] < 0 ? 1 : blocks_.diagonal(i);
  }
  void given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const override;
  Stored stored() const override { return &blocks_; }
  const Survey& findings() const override { return survey_; }
  double diagonal(Index i) const override { return given_diagonal(i); }
  void multiply(ConstView in, View out) const override { blocks_.multiply(in, out); }
  void residual(ConstView x, ConstView f, View r) const override;
  double rounding_level(ConstView x) const override;
  ScaledNorms scaled_norms(ConstView v) const override;

 private:
  Grid grid_;
  RowReader rows_;
  NodalOperator blocks_;
  Survey survey_;
};

}  // namespace modegrid::solver
