/// Vector loops over rows of any length. Highway includes this once for each instruction set.
#if defined(MODEGRID_SIMD_ROWS) == defined(HWY_TARGET_TOGGLE)
#ifdef MODEGRID_SIMD_ROWS
#undef MODEGRID_SIMD_ROWS
#else
#define MODEGRID_SIMD_ROWS
#endif

#include <hwy/highway.h>

#include "modegrid/stencil/offset.hpp"

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Vectors of at most one cache line.
template <class T>
using Tag = hn::CappedTag<T, 64 / sizeof(T)>;
template <class T>
using Vector = hn::Vec<Tag<T>>;
template <class T>
constexpr auto kLanes = static_cast<Index>(hn::MaxLanes(Tag<T>()));

template <class T>
HWY_INLINE Vector<T> broadcast(double value) {
  return hn::Set(Tag<T>(), static_cast<T>(value));
}

/// Access to vectors that lie wholly within a row.
struct Inside {
  template <class T>
  HWY_INLINE Vector<T> load(const T* row, Index at) const {
    return hn::LoadU(Tag<T>(), row + at);
  }
  template <class T>
  HWY_INLINE void store(Vector<T> values, T* row, Index at) const {
    hn::StoreU(values, Tag<T>(), row + at);
  }
};

/// Access near the ends of a row, beyond which it reads zeros and writes nothing.
struct Edge {
  /// For the positions from `start - 1` to `start + 60`.
  HWY_INLINE Edge(Index points, Index start)
      : size(points),
        first(start - 1),
        inside(((std::uint64_t{1} << std::clamp<Index>(size - first, 0, 62)) - 1) &
               ~std::uint64_t{start == 0}) {}

  Index size;
  Index first;
  /// One bit for each position from `first` on.
  std::uint64_t inside;

  template <class T>
  HWY_INLINE auto mask(Index at) const {
    const std::uint64_t bits = inside >> (at - first);
    const std::array<std::uint8_t, 8> bytes{static_cast<std::uint8_t>(bits),
                                            static_cast<std::uint8_t>(bits >> 8)};
    return hn::LoadMaskBits(Tag<T>(), bytes.data());
  }
  template <class T>
  HWY_INLINE Vector<T> load(const T* row, Index at) const {
#if HWY_MEM_OPS_MIGHT_FAULT
    if (at >= 0 && at + kLanes<T> <= size) return Inside().load(row, at);
    std::array<T, kLanes<T>> lanes{};
    for (Index i = std::max<Index>(at, 0); i < std::min(size, at + kLanes<T>); ++i)
      lanes[i - at] = row[i];
    return Inside().load(lanes.data(), 0);
#else
    return hn::MaskedLoad(mask<T>(at), Tag<T>(), row + at);
#endif
  }
  template <class T>
  HWY_INLINE void store(Vector<T> values, T* row, Index at) const {
    hn::BlendedStore(values, mask<T>(at), Tag<T>(), row + at);
  }
};

/// Calls `body(at, access)` for at = 0, step, ... below `end`. Each call may touch the positions
/// from `at - margin` to `at + step + margin` of a row of `size` points.
template <class Body>
HWY_INLINE void for_each_step(Index size, Index end, Index step, Index margin, Body body) {
  Index at = 0;
  while (at < end) {
    for (; at >= margin && at + step + margin <= size; at += step) body(at, Inside());
    if (at < end) body(at, Edge(size, at));
    at += step;
  }
}

template <class T, class Body>
HWY_INLINE void for_each_vector(Index size, Body body) {
  for_each_step(size, size, kLanes<T>, 0, body);
}

HWY_INLINE Vector<float> narrowed(Vector<double> low, Vector<double> high) {
  const hn::Half<Tag<float>> half;
  return hn::Combine(Tag<float>(), hn::DemoteTo(half, high), hn::DemoteTo(half, low));
}

HWY_INLINE Vector<double> widened(const float* values) {
  return hn::PromoteTo(Tag<double>(), hn::LoadU(hn::Half<Tag<float>>(), values));
}

template <class T>
HWY_INLINE double sum_of_lanes(Vector<T> values) {
  return hn::GetLane(hn::SumOfLanes(Tag<T>(), values));
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
