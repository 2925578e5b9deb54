#include "modegrid/solver/faces/layout_kernels.hpp"
#include "modegrid/method/face_merging.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/faces/layout_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

void SplitDoubles(Index n, const double* HWY_RESTRICT values, double scale,
                  float* HWY_RESTRICT even, float* HWY_RESTRICT odd) {
  for (Index i = 0; i < n / 2; ++i) {
    even[i] = static_cast<float>(scale * values[2 * i]);
    odd[i] = static_cast<float>(scale * values[2 * i + 1]);
  }
  if (n % 2 != 0) even[n / 2] = static_cast<float>(scale * values[n - 1]);
}

Index ReplaceSplit(Index n, const double* HWY_RESTRICT values, double scale,
                   float* HWY_RESTRICT even, float* HWY_RESTRICT odd) {
  int changes = 0;
  const auto replace = [&](float& old, double value) HWY_ATTR {
    const auto next = static_cast<float>(scale * value);
    changes += static_cast<int>((old > 0) != (next > 0)) | static_cast<int>(next < 0);
    old = next;
  };
  for (Index i = 0; i < n / 2; ++i) {
    replace(even[i], values[2 * i]);
    replace(odd[i], values[2 * i + 1]);
  }
  if (n % 2 != 0) replace(even[n / 2], values[n - 1]);
  return changes;
}

Index CountUnequal(Index n, const double* a, const double* b) {
  Index count = 0;
  for (Index i = 0; i < n; ++i) count += std::abs(a[i] - b[i]) <= 1e-10 * std::abs(a[i]) ? 0 : 1;
  return count;
}

void AddJoined(Index n, const float* HWY_RESTRICT even, const float* HWY_RESTRICT odd, double scale,
               double* HWY_RESTRICT values) {
  for (Index i = 0; i < n / 2; ++i) {
    values[2 * i] += scale * even[i];
    values[2 * i + 1] += scale * odd[i];
  }
  if (n % 2 != 0) values[n - 1] += scale * even[n / 2];
}

void SplitFloats(Index pairs, const float* HWY_RESTRICT values, float* HWY_RESTRICT even,
                 float* HWY_RESTRICT odd) {
  for (Index i = 0; i < pairs; ++i) {
    even[i] = values[2 * i];
    odd[i] = values[2 * i + 1];
  }
}

void AddFloats(Index n, const float* a, const float* b, float* HWY_RESTRICT sum) {
  for (Index i = 0; i < n; ++i) sum[i] = a[i] + b[i];
}

LeakCensus FindLeaks(Index n, const double* diagonal, const std::array<const double*, 6>& couplings,
                     double unit, double* HWY_RESTRICT leaks) {
  const std::array c = couplings;
  const double inverse = 1 / unit;
  Index misfits = 0;
  Index dominated = 0;
  for (Index i = 0; i < n; ++i) {
    double sum = diagonal[i];
    double size = 0;
    for (const double* coupling : c) {
      sum += coupling[i];
      size += std::abs(coupling[i]);
    }
    leaks[i] = std::abs(sum) > (size > 0 ? kLeastLeak * std::abs(diagonal[i]) : HUGE_VAL) ? sum : 0;
    const double relative = size > 0 ? diagonal[i] * inverse : 1;
    misfits += std::clamp(relative, kLeastDiagonal, 1 / kLeastDiagonal) == relative ? 0 : 1;
    dominated += (size > 0 ? size : HUGE_VAL) > 1e-3 * std::abs(diagonal[i]) ? 0 : 1;
  }
  return {misfits, dominated};
}

void MergePairs(Index n, const PairArrays& pairs, float* HWY_RESTRICT forth,
                float* HWY_RESTRICT back, float* HWY_RESTRICT leak) {
  const PairArrays p = pairs;
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    const Face<float> inner{p.inner.forth[i], p.inner.back[i]};
    forth[i] = merged_face<float>(inner, {p.between.forth[i], p.between.back[i]},
                                  {p.next_inner.forth[i], p.next_inner.back[i]})
                   .forth;
    leak[i] = merged_leak(p.first_leak[i], p.second_leak[i], inner);
  }
  for (Index i = 0; i < n && back != nullptr; ++i)
    back[i] = p.between.back[i] - (p.between.forth[i] - forth[i]);
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void split_doubles(Index n, const double* values, double scale, float* even, float* odd) {
  MODEGRID_DISPATCH(SplitDoubles)(n, values, scale, even, odd);
}

void add_joined(Index n, const float* even, const float* odd, double scale, double* values) {
  MODEGRID_DISPATCH(AddJoined)(n, even, odd, scale, values);
}

void split_floats(Index pairs, const float* values, float* even, float* odd) {
  MODEGRID_DISPATCH(SplitFloats)(pairs, values, even, odd);
}

void add_floats(Index n, const float* a, const float* b, float* sum) {
  MODEGRID_DISPATCH(AddFloats)(n, a, b, sum);
}

Index replace_split(Index n, const double* values, double scale, float* even, float* odd) {
  return MODEGRID_DISPATCH(ReplaceSplit)(n, values, scale, even, odd);
}

Index count_unequal(Index n, const double* a, const double* b) {
  return MODEGRID_DISPATCH(CountUnequal)(n, a, b);
}

LeakCensus find_leaks(Index n, const double* diagonal,
                      const std::array<const double*, 6>& couplings, double unit, double* leaks) {
  return MODEGRID_DISPATCH(FindLeaks)(n, diagonal, couplings, unit, leaks);
}

void merge_pairs(Index n, const PairArrays& pairs, float* forth, float* back, float* leak) {
  MODEGRID_DISPATCH(MergePairs)(n, pairs, forth, back, leak);
}

}  // namespace modegrid::solver
#endif
