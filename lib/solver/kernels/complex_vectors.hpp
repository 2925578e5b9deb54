/// The operations of `vectors.hpp` for vectors whose entries take two doubles, and names that serve
/// both kinds.
#pragma once

#include <complex>
#include <type_traits>

#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::solver {

using Complex = std::complex<double>;

/// The doubles in a real or a complex number.
template <class T>
inline constexpr int kPartsOf = std::is_same_v<T, double> ? 1 : 2;

template <class T>
T* numbers_of(View v) {
  return reinterpret_cast<T*>(v.data());
}
template <class T>
const T* numbers_of(ConstView v) {
  return reinterpret_cast<const T*>(v.data());
}

inline double conjugate(double value) { return value; }
inline Complex conjugate(Complex value) { return std::conj(value); }

/// The sum of conj(a) b.
template <class T>
T inner(ConstView a, ConstView b) {
  if constexpr (kPartsOf<T> == 1) {
    return dot(a, b);
  } else {
    double crossed = 0;
    for (std::size_t i = 0; i < a.size(); i += 2) crossed += a[i] * b[i + 1] - a[i + 1] * b[i];
    return {dot(a, b), crossed};
  }
}

template <class T>
std::array<T, 2> inners(ConstView a, ConstView b, ConstView c) {
  if constexpr (kPartsOf<T> == 1) {
    return dots(a, b, c);
  } else {
    return {inner<T>(a, b), inner<T>(a, c)};
  }
}

/// y = alpha x + beta y
inline void add(Complex alpha, ConstView x, Complex beta, View y) {
  const auto* in = numbers_of<Complex>(x);
  auto* out = numbers_of<Complex>(y);
  for (std::size_t i = 0; i < y.size() / 2; ++i) out[i] = alpha * in[i] + beta * out[i];
}
inline void add(Complex alpha, ConstView x, View y) { add(alpha, x, Complex{1}, y); }

inline double step(Complex alpha, ConstView p, ConstView q, View x, View r) {
  add(alpha, p, x);
  add(-alpha, q, r);
  return norm(r);
}

}  // namespace modegrid::solver
