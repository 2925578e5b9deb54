#include "modegrid/solver/aggregates/slices.hpp"

#include <algorithm>

#include "modegrid/solver/kernels/complex_vectors.hpp"

namespace modegrid::solver {

/// A run takes half the memory of a term with its own columns, so twice as many may stand for them.
constexpr int kRunsForATerm = 2;

template <class T>
SliceWriter<T>::SliceWriter(Index slices, Index most_terms, int longest_row)
    : slices_{Array<SliceHead>(slices), Array<T>(most_terms * kRunsForATerm * kSliceRows),
              Array<int>(most_terms * kSliceRows)},
      columns_(Index{kSliceRows} * (longest_row + 1)),
      values_(columns_.size()) {
  if (most_terms * kSliceRows > 4'000'000'000)
    throw Error("aggregates take a matrix of at most 4e9 entries");
}

template <class T>
int SliceWriter<T>::write_runs(int most) {
  int* const runs = slices_.columns.data() + column_count_;
  T* const values = slices_.values.data() + Index{kSliceRows} * terms_;
  int count = 0;
  for (int row = 0; row < kSliceRows; ++row) {
    for (int k = 0; k < lengths_[row]; ++k) {
      const int first = columns_[k * kSliceRows + row] - row;
      int run = k;
      if (run >= count || runs[run] != first)
        run = static_cast<int>(std::find(runs, runs + count, first) - runs);
      if (run == count) {
        if (count == most) {
          std::fill_n(values, count * kSliceRows, T{});
          return -1;
        }
        runs[count++] = first;
      }
      values[run * kSliceRows + row] += values_[k * kSliceRows + row];
    }
  }
  return count;
}

template <class T>
void SliceWriter<T>::end_slice() {
  // The search for runs is quadratic in their number.
  constexpr int kMostRuns = 64;
  const int longest = std::ranges::max(lengths_);
  const int runs = write_runs(std::min(kRunsForATerm * longest, kMostRuns));
  const auto terms = static_cast<std::uint32_t>(runs < 0 ? longest : runs);
  slices_.heads[written_++] = {terms_, column_count_, terms, runs >= 0};
  if (runs < 0) {
    int* const columns = slices_.columns.data() + column_count_;
    T* const values = slices_.values.data() + Index{kSliceRows} * terms_;
    for (int k = 0; k < longest; ++k) {
      for (int row = 0, at = k * kSliceRows; row < kSliceRows; ++row, ++at) {
        columns[at] = k < lengths_[row] ? columns_[at] : -1;
        values[at] = k < lengths_[row] ? values_[at] : T{};
      }
    }
  }
  terms_ += terms;
  column_count_ += runs < 0 ? kSliceRows * terms : terms;
  lengths_ = {};
}

template <class T>
Slices<T> SliceWriter<T>::result() {
  slices_.values.shorten(Index{kSliceRows} * terms_);
  slices_.columns.shorten(column_count_);
  return slices_;
}

template class SliceWriter<float>;
template class SliceWriter<double>;
template class SliceWriter<Complex>;

}  // namespace modegrid::solver
