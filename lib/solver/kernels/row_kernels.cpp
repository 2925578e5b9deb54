#include "modegrid/solver/kernels/row_kernels.hpp"

#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/kernels/row_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Sums `kVectors` vectors at a time, so that several chains of additions overlap.
template <int kVectors, class Tag>
HWY_INLINE int sum_vectors(Tag d, int i, int end, std::span<const RowTerm> terms,
                           const double* start, double sign, double* out) {
  const int lanes = static_cast<int>(hn::Lanes(d));
  for (; i + kVectors * lanes <= end; i += kVectors * lanes) {
    std::array<hn::Vec<Tag>, kVectors> sums;
    sums.fill(hn::Zero(d));
    for (const RowTerm& term : terms) {
      for (int v = 0; v < kVectors; ++v) {
        const int at = i + v * lanes;
        sums[v] = hn::MulAdd(hn::LoadU(d, term.coefficient + at),
                             hn::LoadU(d, term.source + (at + term.shift)), sums[v]);
      }
    }
    for (int v = 0; v < kVectors; ++v) {
      const int at = i + v * lanes;
      hn::StoreU(hn::MulAdd(hn::Set(d, sign), sums[v],
                            start != nullptr ? hn::LoadU(d, start + at) : hn::Zero(d)),
                 d, out + at);
    }
  }
  return i;
}

void SumTerms(int n, std::span<const RowTerm> terms, bool periodic, const double* start,
              double sign, double* out) {
  int first = 0;
  int last = n;
  for (const RowTerm& term : terms) {
    first = std::max(first, -term.shift);
    last = std::min(last, n - term.shift);
  }
  first = std::min(first, n);
  last = std::max(last, first);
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
  int i = sum_vectors<4>(hn::CappedTag<double, 8>(), first, last, terms, start, sign, out);
  i = sum_vectors<1>(hn::CappedTag<double, 8>(), i, last, terms, start, sign, out);
  i = sum_vectors<1>(hn::CappedTag<double, 4>(), i, last, terms, start, sign, out);
  for (; i < n; ++i) at_end(i);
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

void sum_terms(int n, std::span<const RowTerm> terms, bool periodic, const double* start,
               double sign, double* out) {
  MODEGRID_DISPATCH(SumTerms)(n, terms, periodic, start, sign, out);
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
