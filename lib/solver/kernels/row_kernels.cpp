#include "modegrid/solver/kernels/row_kernels.hpp"

#include "modegrid/solver/kernels/instruction_set.hpp"

#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/kernels/row_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Wide = hn::CappedTag<double, 8>;
constexpr int kWide = static_cast<int>(hn::MaxLanes(Wide()));

/// Sums `kVectors` vectors from `i` on, so that several chains of additions overlap.
template <int kVectors, bool kConstant>
HWY_INLINE void sum_vectors(int i, int middle, std::span<const RowTerm> terms, const double* start,
                            double sign, double* out) {
  const Wide d;
  std::array<hn::Vec<Wide>, kVectors> sums;
  sums.fill(hn::Zero(d));
  for (const RowTerm& term : terms) {
    const double* source = term.source + (i + term.shift);
    const double* coefficient = term.coefficient + (kConstant ? middle : i);
    for (Index v = 0; v < kVectors; ++v)
      sums[v] =
          hn::MulAdd(kConstant ? hn::Set(d, *coefficient) : hn::LoadU(d, coefficient + v * kWide),
                     hn::LoadU(d, source + v * kWide), sums[v]);
  }
  for (Index v = 0; v < kVectors; ++v)
    hn::StoreU(hn::MulAdd(hn::Set(d, sign), sums[v],
                          start != nullptr ? hn::LoadU(d, start + i + v * kWide) : hn::Zero(d)),
               d, out + v * kWide);
}

/// The last vectors overlap those before them. They come first, since `out` may be `start`.
template <int kVectors, bool kConstant>
HWY_INLINE void sum_range(int first, int last, std::span<const RowTerm> terms, const double* start,
                          double sign, double* out) {
  constexpr int kWidth = kVectors * kWide;
  std::array<double, kWidth> end;
  sum_vectors<kVectors, kConstant>(last - kWidth, first, terms, start, sign, end.data());
  for (int i = first; i + kWidth < last; i += kWidth)
    sum_vectors<kVectors, kConstant>(i, first, terms, start, sign, out + i);
  std::ranges::copy(end, out + last - kWidth);
}

bool are_triples(std::span<const RowTerm> terms) {
  for (std::size_t i = 0; i < terms.size(); ++i) {
    if (terms[i].shift != static_cast<int>(i % 3) - 1 || terms[i].source != terms[i - i % 3].source)
      return false;
  }
  return terms.size() % 3 == 0;
}

/// For constant terms with the shifts -1, 0 and 1 on each source. A source is loaded once, and the
/// three sums are shifted at the end.
void sum_triples(int n, int first, int last, std::span<const RowTerm> terms, const double* start,
                 double sign, double* out) {
  constexpr Index kVectors = 4;
  const Wide d;
  thread_local std::vector<double> memory;
  memory.resize(std::max<std::size_t>(memory.size(), 3 * Index{n}));
  double* HWY_RESTRICT west = memory.data();
  double* HWY_RESTRICT centre = west + n;
  double* HWY_RESTRICT east = centre + n;
  for (Index next = 0; next < n; next += kVectors * kWide) {
    const Index i = std::min(next, n - kVectors * kWide);
    std::array<hn::Vec<Wide>, 3 * kVectors> sums;
#pragma GCC unroll 12
    for (auto& sum : sums) sum = hn::Zero(d);
    for (std::size_t t = 0; t < terms.size(); t += 3) {
      const std::array weights{hn::Set(d, terms[t].coefficient[first]),
                               hn::Set(d, terms[t + 1].coefficient[first]),
                               hn::Set(d, terms[t + 2].coefficient[first])};
#pragma GCC unroll 4
      for (Index v = 0; v < kVectors; ++v) {
        const auto values = hn::LoadU(d, terms[t].source + i + v * kWide);
#pragma GCC unroll 3
        for (Index k = 0; k < 3; ++k)
          sums[k * kVectors + v] = hn::MulAdd(weights[k], values, sums[k * kVectors + v]);
      }
    }
#pragma GCC unroll 4
    for (Index v = 0; v < kVectors; ++v) {
      hn::StoreU(sums[v], d, west + i + v * kWide);
      hn::StoreU(sums[kVectors + v], d, centre + i + v * kWide);
      hn::StoreU(sums[2 * kVectors + v], d, east + i + v * kWide);
    }
  }
#pragma omp simd
  for (Index i = first; i < last; ++i) centre[i] = sign * (west[i - 1] + centre[i] + east[i + 1]);
  if (start == nullptr)
    return static_cast<void>(std::copy(centre + first, centre + last, out + first));
#pragma omp simd
  for (Index i = first; i < last; ++i) out[i] = start[i] + centre[i];
}

void SumTerms(int n, std::span<const RowTerm> terms, bool periodic, int margin, const double* start,
              double sign, double* out) {
  int first = std::max(0, margin);
  int last = n - first;
  for (const RowTerm& term : terms) {
    first = std::max(first, -term.shift);
    last = std::min(last, n - term.shift);
  }
  if (last - first < kWide) first = last = n;
  const auto at_end = [&](int i) HWY_ATTR {
    double sum = 0;
    for (const RowTerm& term : terms) {
      const int j = i + term.shift;
      if (j >= 0 && j < n) {
        sum += term.coefficient[i] * term.source[j];
      } else if (periodic) {
        sum += term.coefficient[i] * term.source[floor_mod(j, n)];
      }
    }
    out[i] = (start != nullptr ? start[i] : 0) + sign * sum;
  };
  for (int i = 0; i < first; ++i) at_end(i);
  if (margin >= 0 && last - first >= 4 * kWide && terms.size() > 9 && are_triples(terms)) {
    sum_triples(n, first, last, terms, start, sign, out);
  } else if (margin >= 0 && last - first >= 8 * kWide) {
    sum_range<8, true>(first, last, terms, start, sign, out);
  } else if (last - first >= 4 * kWide) {
    sum_range<4, false>(first, last, terms, start, sign, out);
  } else if (last > first) {
    sum_range<1, false>(first, last, terms, start, sign, out);
  }
  for (int i = last; i < n; ++i) at_end(i);
}

void MultiplyAdd(int n, const double* HWY_RESTRICT a, const double* HWY_RESTRICT b, int stride,
                 double* HWY_RESTRICT out) {
  // The common strides are spelled out, so that the compiler vectorises them.
  if (stride == 1) {
    for (Index i = 0; i < n; ++i) out[i] += a[i] * b[i];
  } else if (stride == 2) {
    for (Index i = 0; i < n; ++i) out[i] += a[i] * b[2 * i];
  } else {
    for (Index i = 0; i < n; ++i) out[i] += a[i] * b[stride * i];
  }
}

void Multiply(int n, const double* a, const double* b, double* out) {
#pragma omp simd
  for (int i = 0; i < n; ++i) out[i] = a[i] * b[i];
}

void AddInterleaved(Index pairs, double scale, const double* HWY_RESTRICT even,
                    const double* HWY_RESTRICT odd, double* HWY_RESTRICT out) {
  for (Index i = 0; i < pairs; ++i) {
    out[2 * i] += scale * even[i];
    out[2 * i + 1] += scale * odd[i];
  }
}

void ScaleAdd(Index n, double alpha, const double* x, double beta, double* y) {
  if (beta == 0) {
    for (Index i = 0; i < n; ++i) y[i] = alpha * x[i];
  } else {
    for (Index i = 0; i < n; ++i) y[i] = alpha * x[i] + beta * y[i];
  }
}

double DotProduct(Index n, const double* a, const double* b) {
  const hn::CappedTag<double, 8> d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  auto even = hn::Zero(d);
  auto odd = hn::Zero(d);
  Index i = 0;
  for (; i + 2 * lanes <= n; i += 2 * lanes) {
    even = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, b + i), even);
    odd = hn::MulAdd(hn::LoadU(d, a + i + lanes), hn::LoadU(d, b + i + lanes), odd);
  }
  double sum = hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
  for (; i < n; ++i) sum += a[i] * b[i];
  return sum;
}

/// A prefix scan within each vector writes its values as y + m * (the value before the vector), so
/// that the chain of dependent operations has one link for each vector, not for each point.
template <int kStep>
HWY_INLINE void run_recurrence(int n, const double* HWY_RESTRICT c, double* HWY_RESTRICT y) {
  const hn::CappedTag<double, 8> d;
  const hn::RebindToSigned<decltype(d)> di;
  constexpr int kLanes = static_cast<int>(hn::MaxLanes(d));
  const auto lane = hn::Iota(di, 0);
  const auto final_lane = hn::IndicesFromVec(d, hn::Set(di, kStep > 0 ? kLanes - 1 : 0));
  auto carry = hn::Zero(d);
  int done = 0;
  for (; kLanes >= 4 && done + kLanes <= n; done += kLanes) {
    const int at = kStep > 0 ? done : n - done - kLanes;
    auto values = hn::LoadU(d, y + at);
    auto m = hn::Neg(hn::LoadU(d, c + at));
#pragma GCC unroll 3
    for (int distance = 1; distance < kLanes; distance *= 2) {
      const auto source = hn::Sub(lane, hn::Set(di, kStep * distance));
      const auto wrapped = hn::And(source, hn::Set(di, kLanes - 1));
      const auto inside = hn::RebindMask(d, hn::Eq(source, wrapped));
      const auto from = hn::IndicesFromVec(d, wrapped);
      values =
          hn::IfThenElse(inside, hn::MulAdd(m, hn::TableLookupLanes(values, from), values), values);
      m = hn::IfThenElse(inside, hn::Mul(m, hn::TableLookupLanes(m, from)), m);
    }
    hn::StoreU(hn::MulAdd(m, carry, values), d, y + at);
    carry = hn::MulAdd(hn::TableLookupLanes(m, final_lane), carry,
                       hn::TableLookupLanes(values, final_lane));
  }
  for (done = std::max(done, 1); done < n; ++done) {
    const int i = kStep > 0 ? done : n - 1 - done;
    y[i] -= c[i] * y[i - kStep];
  }
}

void Recurrence(int n, const double* c, int direction, double* y) {
  if (direction > 0) {
    run_recurrence<1>(n, c, y);
  } else {
    run_recurrence<-1>(n, c, y);
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void sum_terms(int n, std::span<const RowTerm> terms, bool periodic, int margin,
               const double* start, double sign, double* out) {
  MODEGRID_DISPATCH(SumTerms)(n, terms, periodic, margin, start, sign, out);
}
void multiply_add(int n, const double* a, const double* b, int stride, double* out) {
  MODEGRID_DISPATCH(MultiplyAdd)(n, a, b, stride, out);
}
void multiply(int n, const double* a, const double* b, double* out) {
  MODEGRID_DISPATCH(Multiply)(n, a, b, out);
}
void add_interleaved(Index pairs, double scale, const double* even, const double* odd,
                     double* out) {
  MODEGRID_DISPATCH(AddInterleaved)(pairs, scale, even, odd, out);
}
void scale_add(Index n, double alpha, const double* x, double beta, double* y) {
  MODEGRID_DISPATCH(ScaleAdd)(n, alpha, x, beta, y);
}
double dot_product(Index n, const double* a, const double* b) {
  return MODEGRID_DISPATCH(DotProduct)(n, a, b);
}
void recurrence(int n, const double* c, int direction, double* y) {
  MODEGRID_DISPATCH(Recurrence)(n, c, direction, y);
}

}  // namespace modegrid::solver
#endif
