/// Gives face grids their coefficients. A grid that had some before keeps its memory.
#pragma once

#include "modegrid/solver/faces/face_grid.hpp"

namespace modegrid::solver {

/// What the conversion of a matrix showed.
struct Conversion {
  /// Whether the diagonal entries are near enough to the unit for single precision.
  bool fits = true;
  /// Whether all that the earlier matrix's survey found still holds: the same faces and leaks are
  /// zero, none is negative, no diagonal dwarfs its couplings, and a symmetric grid got a symmetric
  /// matrix. False after a first conversion.
  bool is_alike = true;
};

/// The coefficients of `a` over `unit`. Points without couplings become all zero.
Conversion convert(const StencilField& a, double unit, FaceGrid& g);

/// `CoarseOperator::faces`, but with sums of equations in place of their means.
void merge(const FaceGrid& fine, FaceGrid& coarse);

}  // namespace modegrid::solver
