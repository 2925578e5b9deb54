#pragma once

#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::solver {

/// A band matrix along one grid row, stored by diagonals from offset `-below` to `above`.
struct RowBand {
  int size = 0;
  int below = 0;
  int above = 0;

  int diagonals() const { return below + above + 1; }
  Index at(int x, int dx) const { return Index{dx + below} * size + x; }

  /// Replaces the matrix by D^-1 L, 1/D and D^-1 U, without pivoting. Returns the position of a
  /// zero pivot, or -1. A vanishing last pivot, which a singular line has, is replaced.
  int factor(View values) const;
  void solve(const double* factors, double* y) const;
};

/// y[x] -= sum over 0 < k <= count of diagonals[(k - 1) * step][x] * y[x - direction * k], in the
/// order of `direction`.
void substitute(int size, const double* nearest, Index step, int count, int direction, double* y);

}  // namespace modegrid::solver
