/// The solver with Eigen's sparse matrices, and as a preconditioner in its iterative solvers.
#pragma once

#include <Eigen/SparseCore>

#include "modegrid/solver/solver.hpp"

namespace modegrid::solver {

/// The matrix as stencils on `grid`, with x running fastest. Without a grid, it is inferred where
/// the matrix leaves no doubt. Throws `Error` naming the first entry that does not fit.
StencilField field_from(const Eigen::SparseMatrix<double, Eigen::RowMajor>& matrix,
                        const std::optional<Grid>& grid = std::nullopt);

/// One multigrid cycle, for use as in `Eigen::BiCGSTAB<Matrix, EigenPreconditioner>`. With the
/// default method the cycle is symmetric if the matrix is, so it also suits `ConjugateGradient`.
class EigenPreconditioner {
 public:
  /// Both are optional, and take effect at the next `compute`.
  void set_grid(const Grid& grid) { grid_ = grid; }
  void set_method(const Method& method) { method_ = method; }

  template <class Matrix>
  EigenPreconditioner& analyzePattern(
      const Matrix& /*matrix*/) {  // NOLINT(readability-identifier-naming): Eigen's name
    return *this;
  }
  template <class Matrix>
  EigenPreconditioner& factorize(const Matrix& matrix) {
    const StencilField field = field_from(matrix, grid_);
    solver_ = std::make_shared<Solver>(field, method_.value_or(Method::robust(field.grid().dim)));
    return *this;
  }
  template <class Matrix>
  EigenPreconditioner& compute(const Matrix& matrix) {
    return factorize(matrix);
  }

  Eigen::VectorXd solve(const Eigen::VectorXd& r) const;
  Eigen::ComputationInfo info() const { return solver_ ? Eigen::Success : Eigen::InvalidInput; }

 private:
  std::optional<Grid> grid_;
  std::optional<Method> method_;
  std::shared_ptr<Solver> solver_;
};

}  // namespace modegrid::solver
