/// Integer lattice vectors, and boxes of them.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <cstddef>
#include <cstdlib>
#include <numeric>

#include "modegrid/base/index.hpp"

namespace modegrid {

/// The unknowns of a system lie along a fourth axis, which is never coarsened. Code that loops
/// over all axes therefore handles systems without knowing of them.
inline constexpr int kComponentAxis = 3;
inline constexpr int kAxes = 4;

/// A point, a step between points, or the extent of a box, along x, y, z and the component axis.
class Offset {
 public:
  constexpr Offset() = default;
  constexpr Offset(int x, int y = 0, int z = 0, int component = 0) : values_{x, y, z, component} {}

  /// `length` steps along one axis.
  static constexpr Offset along(int axis, int length = 1) {
    Offset result;
    result[axis] = length;
    return result;
  }
  /// The extent of a box with `length` points on each of the first `dim` axes.
  static constexpr Offset cube(int dim, int length) {
    return {length, dim > 1 ? length : 1, dim > 2 ? length : 1, 1};
  }

  constexpr int& operator[](int axis) { return values_[axis]; }
  constexpr int operator[](int axis) const { return values_[axis]; }

  /// Written out, since the default calls memcmp.
  friend constexpr bool operator==(const Offset& a, const Offset& b) {
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2] && a[3] == b[3];
  }
  /// Lexicographic with x fastest: an offset below zero points to an earlier grid point.
  friend constexpr std::strong_ordering operator<=>(const Offset& a, const Offset& b) {
    for (int axis = kAxes - 1; axis > 0; --axis) {
      if (a[axis] != b[axis]) return a[axis] <=> b[axis];
    }
    return a[0] <=> b[0];
  }

 private:
  std::array<int, kAxes> values_{};
};

/// The extent of a single point.
inline constexpr Offset kUnitBox{1, 1, 1, 1};

/// Applies `function` axis by axis.
template <class Function>
constexpr Offset combine(const Offset& a, const Offset& b, Function function) {
  return {function(a[0], b[0]), function(a[1], b[1]), function(a[2], b[2]), function(a[3], b[3])};
}

constexpr int floor_mod(int value, int period) { return (value % period + period) % period; }
constexpr int floor_div(int value, int step) { return (value - floor_mod(value, step)) / step; }

constexpr Offset operator+(const Offset& a, const Offset& b) {
  return combine(a, b, [](int p, int q) { return p + q; });
}
constexpr Offset operator-(const Offset& a, const Offset& b) {
  return combine(a, b, [](int p, int q) { return p - q; });
}
constexpr Offset operator*(const Offset& a, const Offset& b) {
  return combine(a, b, [](int p, int q) { return p * q; });
}
constexpr Offset operator-(const Offset& a) { return Offset{} - a; }
/// Division and remainder round down, so that they describe a periodic lattice.
constexpr Offset operator/(const Offset& a, const Offset& b) { return combine(a, b, floor_div); }
constexpr Offset operator%(const Offset& a, const Offset& b) { return combine(a, b, floor_mod); }
constexpr Offset lcm(const Offset& a, const Offset& b) {
  return combine(a, b, [](int p, int q) { return std::lcm(p, q); });
}

/// The longest step along a space axis.
inline int reach(const Offset& o) {
  return std::max({std::abs(o[0]), std::abs(o[1]), std::abs(o[2])});
}

/// The number of points in a box.
constexpr Index volume(const Offset& box) { return Index{box[0]} * box[1] * box[2] * box[3]; }

/// The position of `point` in a box whose points are numbered with x fastest.
constexpr Index flatten(const Offset& point, const Offset& box) {
  return point[0] + box[0] * (point[1] + box[1] * (point[2] + Index{box[2]} * point[3]));
}

/// The inverse of `flatten`.
constexpr Offset unflatten(Index position, const Offset& box) {
  Offset point;
  for (int axis = 0; axis < kAxes; ++axis) {
    point[axis] = static_cast<int>(position % box[axis]);
    position /= box[axis];
  }
  return point;
}

/// Visits the points of a box with x fastest.
template <class Visit>
constexpr void for_each_point(const Offset& box, Visit visit) {
  for (int c = 0; c < box[3]; ++c) {
    for (int z = 0; z < box[2]; ++z) {
      for (int y = 0; y < box[1]; ++y) {
        for (int x = 0; x < box[0]; ++x) visit(Offset{x, y, z, c});
      }
    }
  }
}

}  // namespace modegrid
