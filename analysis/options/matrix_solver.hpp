/// The solver behind the C interface and the PETSc preconditioner.
#pragma once

#include <string_view>

#include "modegrid/options/options.hpp"
#include "modegrid/problem/listed_matrix.hpp"
#include "modegrid/solver/linear_solver.hpp"

namespace modegrid::analysis {

/// A method as it is typed behind `solve`, with a shell's quotes. It may also hold the options that
/// `also` selects. The first option's dashes may be left out, and so may `--method`.
Options parse_method_text(std::string_view text, const std::string& also = {});

/// It takes vectors as the matrix's rows were numbered.
class MatrixSolver {
 public:
  enum class Use {
    solver,
    /// Under someone else's Krylov method, which needs a cycle that is linear to double precision.
    preconditioner
  };

  /// `method` comes from `parse_method_text`.
  MatrixSolver(const Equation& matrix, const Options& method, Use use = Use::solver);

  solver::Result solve(std::span<const double> b, std::span<double> x, double tolerance);
  void apply(std::span<const double> r, std::span<double> z);
  /// As `LinearSolver::update`.
  void update(const Equation& matrix);
  const LinearSolver& core() const { return core_; }

 private:
  MatrixSolver(const Problem& problem, const Options& method, Use use);
  /// Calls `work` with both vectors in the order of the grid.
  void in_grid_order(std::span<const double> in, std::span<double> out,
                     const std::function<void(std::span<const double>, std::span<double>)>& work);

  Use use_;
  SystemLayout layout_;
  LinearSolver core_;
  /// 0 for the usual limit.
  int most_iterations_;
};

}  // namespace modegrid::analysis
