/// The definition of `CoarseOperator::faces`. A stencil on the axes is a network: conductances
/// through the faces between points, and a leak, the row sum, at each point. Pairs of points merge
/// along z, then y, then x. Faces beside each other add up, and those behind each other lie in
/// series. Values have the sign of the diagonal.
#pragma once

#include <algorithm>
#include <cmath>

namespace modegrid {

/// Minus the two matrix entries between a point and the next.
template <class T>
struct Face {
  /// In the row of the first point, and in that of the second.
  T forth = 0;
  T back = 0;

  /// What is left is convection.
  T diffusion() const { return std::max<T>(0, std::min(forth, back)); }
};

/// What is lost of a conductance when the resistance of half of each inner face joins it. It is at
/// most half, since the constant interpolation does not bend with the solution. An inner face of
/// zero is that of a single point.
template <class T>
inline T series_loss(T conductance, T inner, T other_inner) {
  const T load = conductance / (inner > 0 ? inner : T{INFINITY}) +
                 conductance / (other_inner > 0 ? other_inner : T{INFINITY});
  return conductance * (1 - 2 / (2 + std::min<T>(load, 2)));
}

/// The face between two merged pairs, from the faces within and between them.
template <class T>
inline Face<T> merged_face(Face<T> inner, Face<T> between, Face<T> next_inner) {
  const T loss = series_loss(between.diffusion(), inner.diffusion(), next_inner.diffusion());
  return {between.forth - loss, between.back - loss};
}

/// What two leaks have in common is reaction, and inflow is convection; both add up. The rest is a
/// face to a wall.
template <class T>
inline T merged_leak(T first, T second, Face<T> inner) {
  const T inflow =
      std::max<T>(0, first > second ? inner.back - inner.forth : inner.forth - inner.back);
  const T wall = std::max<T>(0, std::abs(first - second) - inflow);
  return first + second - series_loss<T>(wall, inner.diffusion(), 0);
}

/// A row sum up to this share of the diagonal is rounding, and no leak.
inline constexpr double kLeastLeak = 1e-14;

}  // namespace modegrid
