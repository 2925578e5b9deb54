#include "modegrid/solver/eigen.hpp"

#include "modegrid/base/error.hpp"
#include "modegrid/stencil/sparse_entries.hpp"

namespace modegrid::solver {

StencilField field_from(const Eigen::SparseMatrix<double, Eigen::RowMajor>& matrix,
                        const std::optional<Grid>& grid) {
  if (matrix.rows() != matrix.cols() || matrix.rows() == 0)
    throw Error("the matrix must be square, and not empty");
  const SparseEntries entries{
      matrix.rows(), [&](Index first, Index last, const VisitEntry& visit) {
        for (Index row = first; row < last; ++row) {
          for (Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator entry(matrix, row);
               entry; ++entry)
            visit(row, entry.col(), entry.value());
        }
      }};
  return to_field(entries, grid ? *grid : infer_grid(entries));
}

Eigen::VectorXd EigenPreconditioner::solve(const Eigen::VectorXd& r) const {
  if (!solver_) throw Error("the preconditioner has no matrix yet");
  Eigen::VectorXd z(r.size());
  const auto size = static_cast<std::size_t>(r.size());
  solver_->precondition({r.data(), size}, {z.data(), size});
  return z;
}

}  // namespace modegrid::solver
