#include "modegrid/solver/packed/packed_kernels.hpp"

#include <array>

#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/packed/packed_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void MultiplySlices(std::span<const Slice> slices, const SliceProduct& product) {
  const hn::CappedTag<float, 16> d;
  constexpr Index kWidth = hn::MaxLanes(d);
  constexpr Index kParts = 16 / kWidth;
  // Separate sums let the additions overlap.
  constexpr Index kChains = kParts >= 4 ? 1 : 4 / kParts;
  const SliceProduct p = product;
  for (const Slice& slice : slices) {
    std::array<hn::Vec<decltype(d)>, kChains * kParts> sums;
#pragma GCC unroll 16
    for (auto& sum : sums) sum = hn::Zero(d);
    const float* in = p.in + slice.base;
    const auto add_term = [&](Index term, Index chain) HWY_ATTR {
#pragma GCC unroll 16
      for (Index k = 0; k < kParts; ++k)
        sums[chain * kParts + k] =
            hn::MulAdd(hn::LoadU(d, p.values + 16 * term + k * kWidth),
                       hn::LoadU(d, in + p.offsets[term] + k * kWidth), sums[chain * kParts + k]);
    };
    Index term = slice.first_term;
    const Index end = term + slice.terms;
    for (; term + kChains <= end; term += kChains) {
#pragma GCC unroll 4
      for (Index chain = 0; chain < kChains; ++chain) add_term(term + chain, chain);
    }
    for (; term < end; ++term) add_term(term, 0);
#pragma GCC unroll 16
    for (Index k = 0; k < kParts; ++k) {
      auto sum = sums[k];
#pragma GCC unroll 4
      for (Index chain = 1; chain < kChains; ++chain) sum = hn::Add(sum, sums[chain * kParts + k]);
      const Index at = slice.row + k * kWidth;
      hn::StoreU(hn::MulAdd(hn::Set(d, p.scale), sum,
                            p.start != nullptr ? hn::LoadU(d, p.start + at) : hn::Zero(d)),
                 d, p.out + at);
    }
  }
}

// The common strides are spelled out, so that the compiler vectorises them.
void NarrowStrided(Index n, const double* HWY_RESTRICT from, Index stride, double scale,
                   float* HWY_RESTRICT to) {
  if (stride == 1) {
    for (Index i = 0; i < n; ++i) to[i] = static_cast<float>(scale * from[i]);
  } else if (stride == 2) {
    for (Index i = 0; i < n; ++i) to[i] = static_cast<float>(scale * from[2 * i]);
  } else {
    for (Index i = 0; i < n; ++i) to[i] = static_cast<float>(scale * from[stride * i]);
  }
}

void WidenStrided(Index n, const float* HWY_RESTRICT from, double scale, double* HWY_RESTRICT to,
                  Index stride) {
  if (stride == 1) {
    for (Index i = 0; i < n; ++i) to[i] = scale * from[i];
  } else {
    for (Index i = 0; i < n; ++i) to[stride * i] = scale * from[i];
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void multiply_slices(std::span<const Slice> slices, const SliceProduct& product) {
  MODEGRID_DISPATCH(MultiplySlices)(slices, product);
}

void narrow_strided(Index n, const double* from, Index stride, double scale, float* to) {
  MODEGRID_DISPATCH(NarrowStrided)(n, from, stride, scale, to);
}

void widen_strided(Index n, const float* from, double scale, double* to, Index stride) {
  MODEGRID_DISPATCH(WidenStrided)(n, from, scale, to, stride);
}

}  // namespace modegrid::solver
#endif
