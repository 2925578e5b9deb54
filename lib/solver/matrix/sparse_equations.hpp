#pragma once

#include <memory>

#include "modegrid/solver/matrix/reduced_equations.hpp"

namespace modegrid::solver {

/// The reduction of a matrix that need lie on no grid.
class SparseEquations final : public ReducedEquations {
 public:
  /// A complex matrix is as `SparseRows::from_parts` gives it.
  SparseEquations(std::shared_ptr<const SparseRows> a, bool has_two_parts);

  Grid grid() const override {
    return Grid::dirichlet(static_cast<int>(given_->size() / (is_complex ? 2 : 1)));
  }
  double given_diagonal(Index i) const override { return given_->at(i, i); }
  void given_residual(ConstView x, ConstView b, View r, bool with_diagonal) const override;
  Stored stored() const override { return matrix_.get(); }
  const Survey& findings() const override { return survey_; }
  double diagonal(Index i) const override { return matrix_->at(i, i); }
  void multiply(ConstView in, View out) const override;
  void residual(ConstView x, ConstView f, View r) const override;
  double rounding_level(ConstView x) const override;
  ScaledNorms scaled_norms(ConstView v) const override;

 private:
  void drop_couplings_to_fixed();
  void find_penalised();
  void balance_rows();

  std::shared_ptr<const SparseRows> given_;
  std::shared_ptr<const SparseRows> matrix_;
  Survey survey_;
};

}  // namespace modegrid::solver
