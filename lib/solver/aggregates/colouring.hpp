#pragma once

#include <vector>

#include "modegrid/solver/aggregates/network.hpp"

namespace modegrid::solver {

/// The rows that a kernel takes at once.
inline constexpr int kSliceRows = 16;

/// The places of a network's nodes in its vectors: colour after colour, each in whole slices. No
/// two nodes of a colour are linked, so Gauss-Seidel can relax them together.
struct Colouring {
  /// `pattern` has each link of the matrix in both directions. Unless it `is_irregular`, a colour
  /// keeps the order of its nodes, and so the diagonals of a grid.
  template <class Real>
  static Colouring of(const Network<Real>& pattern, bool is_irregular);
  /// One colour, for a level that is not relaxed.
  static Colouring plain(int nodes);

  int colours() const { return static_cast<int>(starts.size()) - 1; }
  Index slices() const { return starts.back(); }
  Index places() const { return kSliceRows * slices(); }

  /// The first slice of each colour, and their number.
  std::vector<Index> starts;
  /// -1 for a place that only fills a slice, and for a node without an equation.
  Array<int> node_at;
  Array<int> place_of;
};

}  // namespace modegrid::solver
