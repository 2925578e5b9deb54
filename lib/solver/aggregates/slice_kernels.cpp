#include "modegrid/solver/aggregates/slice_kernels.hpp"

#include <algorithm>
#include <concepts>
#include <cstring>
#include <utility>

#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/aggregates/slice_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Some neighbouring rows of a slice. Complex ones go one at a time.
template <class T>
struct Rows {
  static constexpr int kCount = 1;
  using Values = T;

  static T load(const T* at) { return *at; }
  static T gather(const T* in, const int* columns) { return in[*columns]; }
  static void store(T values, T* at) { *at = values; }
  static T conjugated(T values) { return conjugate(values); }
  static T total(T values) { return values; }
};

template <std::floating_point T>
struct Rows<T> {
  static constexpr int kCount = hn::MaxLanes(hn::CappedTag<T, kSliceRows>());
  using Values [[gnu::vector_size(sizeof(T) * kCount)]] = T;

  static HWY_INLINE Values load(const T* at) {
    Values values;
    std::memcpy(&values, at, sizeof values);
    return values;
  }
  /// Single loads measure twice as quick as the processors' own gather instructions.
  static HWY_INLINE Values gather(const T* in, const int* columns) {
    return gather(in, columns, std::make_index_sequence<kCount>());
  }
  template <std::size_t... kRows>
  static HWY_INLINE Values gather(const T* in, const int* columns,
                                  std::index_sequence<kRows...> /*rows*/) {
    return Values{in[columns[kRows]]...};
  }
  static HWY_INLINE void store(Values values, T* at) { std::memcpy(at, &values, sizeof values); }
  static HWY_INLINE Values conjugated(Values values) { return values; }
  static HWY_INLINE double total(Values values) {
    double sum = 0;
    for (int row = 0; row < kCount; ++row) sum += values[row];
    return sum;
  }
};

/// The processor's own prefetching loses these streams among the gathers.
constexpr Index kAhead = 512;

/// sum + the weights times the neighbours' values, or times own - those.
template <bool kDifferences, class T, class Values = typename Rows<T>::Values>
HWY_INLINE Values add_terms(const Slices<T>& matrix, Index slice, int row, const T* in, Values own,
                            Values sum) {
  using R = Rows<T>;
  const SliceHead head = matrix.heads[slice];
  const T* values = matrix.values.data() + Index{kSliceRows} * head.first_term + row;
  const int* columns = matrix.columns.data() + head.first_column;
  if (head.has_runs) {
    for (Index k = 0; k < head.terms; ++k) {
      __builtin_prefetch(values + kSliceRows * k + kAhead);
      const Values other = R::load(in + row + columns[k]);
      sum += R::load(values + kSliceRows * k) * (kDifferences ? own - other : other);
    }
    return sum;
  }
  for (Index k = 0; k < head.terms; ++k) {
    __builtin_prefetch(values + kSliceRows * k + kAhead);
    __builtin_prefetch(columns + kSliceRows * k + kAhead);
    const Values other = R::gather(in, columns + kSliceRows * k + row);
    sum += R::load(values + kSliceRows * k) * (kDifferences ? own - other : other);
  }
  return sum;
}

template <class T>
void SumSlices(Index first, Index last, const SliceSum<T>& given) {
  using R = Rows<T>;
  const SliceSum<T> job = given;
  for (Index slice = first; slice < last; ++slice) {
    for (int row = 0; row < kSliceRows; row += R::kCount) {
      const Index at = kSliceRows * slice + row;
      auto sum = job.start != nullptr ? R::load(job.start + at) : typename R::Values{};
      sum = add_terms<false>(*job.one, slice, row, job.in, sum, sum);
      if (job.other != nullptr) sum = add_terms<false>(*job.other, slice, row, job.in, sum, sum);
      R::store(job.factor != nullptr ? sum * R::load(job.factor + at) : sum, job.out + at);
    }
  }
}

template <class T>
InnerProducts<T> MultiplySlicedRows(Index first, Index last, const SliceProducts<T>& given) {
  using R = Rows<T>;
  const SliceProducts<T> job = given;
  std::array<typename R::Values, kProducts> sums;
#pragma GCC unroll 9
  for (auto& sum : sums) sum = typename R::Values{};
  for (Index slice = first; slice < last; ++slice) {
    for (int row = 0; row < kSliceRows; row += R::kCount) {
      const Index at = kSliceRows * slice + row;
      const auto z = R::load(job.z + at);
      const auto w =
          add_terms<true>(*job.weights[0], slice, row, job.z, z, z * R::load(job.leak + at)) +
          add_terms<true>(*job.weights[1], slice, row, job.z, z, typename R::Values{});
      R::store(w, job.w + at);
      const auto r = R::load(job.r + at);
      const auto q = R::load(job.q + at);
      const std::array left{z, z, z, r, r, r, w, w, q};
      const std::array right{r, w, q, r, w, q, w, q, q};
#pragma GCC unroll 9
      for (int k = 0; k < kProducts; ++k) sums[k] += R::conjugated(left[k]) * right[k];
    }
  }
  InnerProducts<T> totals;
#pragma GCC unroll 9
  for (int k = 0; k < kProducts; ++k) totals[k] = R::total(sums[k]);
  return totals;
}

template <class T>
void CombineSlices(Index first, Index last, T alpha, const T* HWY_RESTRICT x, T beta,
                   T* HWY_RESTRICT y) {
  for (Index i = kSliceRows * first; i < kSliceRows * last; ++i) y[i] = alpha * x[i] + beta * y[i];
}

void StepSlices(Index first, Index last, const SliceStep& given) {
  const SliceStep job = given;
#pragma omp simd
  for (Index i = kSliceRows * first; i < kSliceRows * last; ++i) {
    job.p[i] = job.z[i] + job.beta * job.p[i];
    job.q[i] = job.w[i] + job.beta * job.q[i];
    job.x[i] += job.step * job.p[i];
    job.r[i] -= job.alpha * job.q[i];
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

template <class T>
void sum_slices(Index first, Index last, const SliceSum<T>& sum) {
  MODEGRID_DISPATCH(SumSlices<T>)(first, last, sum);
}

template <class T>
InnerProducts<T> multiply_slices(Index first, Index last, const SliceProducts<T>& job) {
  return MODEGRID_DISPATCH(MultiplySlicedRows<T>)(first, last, job);
}

template <class T>
void combine_slices(Index first, Index last, T alpha, const T* x, T beta, T* y) {
  MODEGRID_DISPATCH(CombineSlices<T>)(first, last, alpha, x, beta, y);
}

void step_slices(Index first, Index last, const SliceStep& step) {
  MODEGRID_DISPATCH(StepSlices)(first, last, step);
}

template void sum_slices(Index, Index, const SliceSum<float>&);
template void sum_slices(Index, Index, const SliceSum<double>&);
template void sum_slices(Index, Index, const SliceSum<Complex>&);
template InnerProducts<float> multiply_slices(Index, Index, const SliceProducts<float>&);
template InnerProducts<double> multiply_slices(Index, Index, const SliceProducts<double>&);
template InnerProducts<Complex> multiply_slices(Index, Index, const SliceProducts<Complex>&);
template void combine_slices(Index, Index, float, const float*, float, float*);
template void combine_slices(Index, Index, double, const double*, double, double*);
template void combine_slices(Index, Index, Complex, const Complex*, Complex, Complex*);

}  // namespace modegrid::solver
#endif
