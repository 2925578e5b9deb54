/// A formula on a finite grid, as sparse matrices and their factorisations.
#pragma once

#include <functional>
#include <span>

#include "modegrid/algebra/tree/node.hpp"

namespace modegrid::algebra {

/// A map of a space to itself. A complex entry takes two doubles.
struct GridMap {
  Index length;
  /// Replaces a vector by its image.
  std::function<void(std::span<double>)> apply;
};

/// The grid has `n` fine cells, and what goes around it is multiplied by exp(2 pi i shift).
GridMap on_grid(const Tree& tree, const Offset& n, double shift);

}  // namespace modegrid::algebra
