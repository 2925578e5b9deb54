#pragma once

#include <functional>
#include <vector>

#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::solver {

/// What the equations of a system leave open: the free motions of each floating piece, and the
/// constant of each enclosed pressure.
struct NullSpace {
  struct Piece {
    /// The products of `v` with its vectors.
    std::vector<double> parts_of(ConstView v) const;

    std::vector<int> unknowns;
    /// Orthonormal, on these unknowns.
    std::vector<std::vector<double>> vectors = {};
  };

  bool empty() const { return pieces.empty(); }
  void remove_from(View v) const;
  /// Removes the same products in proportion to `weight`, so that the rounding of large rows does
  /// not swamp small ones.
  void remove_from(View v, const std::function<double(Index)>& weight) const;

  std::vector<Piece> pieces;
};

/// Makes them orthonormal, and drops those that depend on earlier ones.
void orthonormalise(std::vector<std::vector<double>>& vectors);

}  // namespace modegrid::solver
