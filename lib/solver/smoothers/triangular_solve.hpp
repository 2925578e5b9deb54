#pragma once

#include <functional>
#include <optional>

#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {

/// Solves with a matrix that is triangular in the order of a relaxation, but for the entries that
/// cross a closed seam. One pass is then not enough, so it is repeated until the seam settles. If
/// that is slow, the matrix is factorised.
class TriangularSolve {
 public:
  TriangularSolve(const StencilField& m, Relaxation order, Seam seam);

  /// x = M^-1 r
  void operator()(ConstView r, View x);

 private:
  bool settles(ConstView r, View x);

  RowOperator m_;
  Seam seam_;
  SweepPointer pass_;
  Buffer work_;
  std::optional<ExactSolve> factors_;
};

/// u += U^-1 D L^-1 (f - A u), across closed seams. L and U each hold D, and `block` is its shape.
SweepPointer make_seamless_product(const StencilField& a, const StencilField& lower,
                                   const StencilField& middle, const StencilField& upper,
                                   const Offset& block);

/// Repeats `pass` around a torus until the relative change that it returns is rounding. Throws
/// `Breakdown` if the factors have no limit.
void repeat_to_limit(const Grid& grid, const std::function<double()>& pass);

}  // namespace modegrid::solver
