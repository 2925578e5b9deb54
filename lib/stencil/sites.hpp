/// Which unknowns of a system belong together, and where they lie.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <vector>

#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/placement.hpp"

namespace modegrid {

struct Site {
  Index node;
  int kind;
  std::array<double, 3> at = {};
};

struct Sites {
  using Points = std::vector<std::array<double, 3>>;

  static Sites on_grid(const Grid& grid, const Placement& placement = {});
  /// `points` is null, or has one for each node.
  static Sites listed(Index nodes, int kinds, bool interleaved,
                      std::shared_ptr<const Points> points = nullptr, int dim = 0);

  Index nodes = 0;
  /// Of unknowns at a node; 1 for a scalar matrix.
  int kinds = 1;
  /// 0 if the places are unknown.
  int dim = 0;
  std::function<Site(Index row)> of = {};
  /// Along each axis: nodes that are further apart are joined only around a periodic box.
  std::array<double, 3> reach{INFINITY, INFINITY, INFINITY};
  /// If given, the vectors of least energy, in place of the rigid-body modes.
  std::shared_ptr<const std::vector<std::vector<double>>> modes = {};
};

}  // namespace modegrid
