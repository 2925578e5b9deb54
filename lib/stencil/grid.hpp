/// The shape of a finite structured grid.
#pragma once

#include <limits>
#include <string>

#include "modegrid/stencil/offset.hpp"

namespace modegrid {

/// A box of unknowns. Vectors on it are dense with x fastest, then y, z and the component.
/// A *row* is one grid line along x.
struct Grid {
  /// The `wall` of a side on which the solution need not vanish (Neumann, Robin).
  static constexpr double kNoWall = std::numeric_limits<double>::infinity();

  int dim = 1;
  Offset size = kUnitBox;
  std::array<bool, kAxes> periodic{};
  /// The lattice index of the first unknown. Colours and coarse points are counted from index 0.
  Offset origin;
  /// Steps from the outermost unknown to the Dirichlet boundary, on the low and the high side.
  std::array<std::array<double, 2>, 3> wall{{{1, 1}, {1, 1}, {1, 1}}};

  /// The interior points of a box with Dirichlet sides. Leave trailing sizes out in 1D and 2D.
  static Grid dirichlet(int nx, int ny = 0, int nz = 0);
  /// A box that is periodic on every axis.
  static Grid torus(int nx, int ny = 0, int nz = 0);

  Index unknowns() const { return volume(size); }
  Index rows() const { return Index{size[1]} * size[2] * size[3]; }
  int components() const { return size[kComponentAxis]; }
  Offset row_start(Index row) const { return unflatten(row, {1, size[1], size[2], size[3]}); }

  /// The position of `point` after periodic wrapping, or -1 outside the grid.
  Index position(Offset point) const {
    for (int axis = 0; axis < kAxes; ++axis) {
      if (point[axis] >= 0 && point[axis] < size[axis]) continue;
      if (!periodic[axis]) return -1;
      point[axis] = floor_mod(point[axis], size[axis]);
    }
    return flatten(point, size);
  }
  /// The row through `point`, or -1 outside the grid.
  Index row_of(Offset point) const {
    point[0] = 0;
    const Index start = position(point);
    return start < 0 ? -1 : start / size[0];
  }

  /// Such as "63x63".
  std::string shape() const;
  /// Such as "(3, 7)", for messages.
  std::string name_of(const Offset& point) const;

  friend bool operator==(const Grid&, const Grid&) = default;
};

}  // namespace modegrid
