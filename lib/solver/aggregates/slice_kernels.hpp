/// Loops over the slices [first, last). A vector has `kSliceRows` zeros before and behind it.
#pragma once

#include <array>

#include "modegrid/solver/aggregates/slices.hpp"
#include "modegrid/solver/kernels/complex_vectors.hpp"
#include "modegrid/solver/krylov/fused_krylov.hpp"

namespace modegrid::solver {

template <class T>
using Wide = std::conditional_t<std::is_same_v<T, Complex>, Complex, double>;

/// out = factor (start + one in + other in). What is null is left out.
template <class T>
struct SliceSum {
  T* out;
  const T* in;
  const Slices<T>* one;
  const Slices<T>* other = nullptr;
  const T* start = nullptr;
  const T* factor = nullptr;
};

/// w = A z from differences, so that a large constant in z leaves no rounding.
template <class T>
struct SliceProducts {
  T* w;
  const T* z;
  const T* r;
  const T* q;
  const T* leak;
  std::array<const Slices<T>*, 2> weights;
};

template <class T>
using InnerProducts = std::array<Wide<T>, kProducts>;

/// p = z + beta p, q = w + beta q, x += step p and r -= alpha q. p and x are in double precision,
/// so that q stays A p.
struct SliceStep {
  const float* z;
  const float* w;
  double* p;
  float* q;
  double* x;
  float* r;
  float alpha;
  float beta;
  double step;
};

template <class T>
void sum_slices(Index first, Index last, const SliceSum<T>& sum);
/// The first factor of each product is conjugated.
template <class T>
InnerProducts<T> multiply_slices(Index first, Index last, const SliceProducts<T>& job);
/// y = alpha x + beta y
template <class T>
void combine_slices(Index first, Index last, T alpha, const T* x, T beta, T* y);
void step_slices(Index first, Index last, const SliceStep& step);

}  // namespace modegrid::solver
