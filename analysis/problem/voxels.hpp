/// A modulus or a viscosity in each cell, as the rows of a mesh see it.
#pragma once

#include "modegrid/cells/mesh.hpp"
#include "modegrid/problem/equation.hpp"

namespace modegrid::analysis {

/// Places are those of the even mesh. Beyond a wall lie the mirror images of the cells within.
class Voxels {
 public:
  Voxels(GridArray values, cells::Mesh mesh);

  double at(const Position& place) const;
  /// 1 in the cells that are not zero.
  Expression presence() const;

  /// What multiplies a stress at a centre or on an edge: there, the harmonic mean of the fluid
  /// around it. It is doubled on a flat wall, which is half a step from the velocity beside it, and
  /// 0 on a free side.
  Expression viscosity() const;

  /// The least and the largest value of the cells that touch the place.
  std::array<double, 2> range_around(const Position& place) const;
  bool has_zeros() const { return has_zeros_; }

 private:
  struct Around {
    std::array<double, 8> values;
    int count;
    bool is_on_free_side;
  };
  Around around(const Position& place) const;

  GridArray values_;
  cells::Mesh mesh_;
  bool has_zeros_;
};

}  // namespace modegrid::analysis
