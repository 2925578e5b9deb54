#include "modegrid/solver/aggregates/sliced_grid.hpp"

#include <algorithm>
#include <vector>

#include "modegrid/base/parallel.hpp"

namespace modegrid::solver {

namespace {

/// A row costs as much as several points of a stencil do.
constexpr Index kSliceCost = Index{3} * kSliceRows;

template <class T>
void sum_in_threads(Index first, Index last, const SliceSum<T>& sum) {
  if (threads_for((last - first) * kSliceCost) < 2) return sum_slices(first, last, sum);
  parallel_ranges(last - first, kSliceCost,
                  [&](Index from, Index to) { sum_slices(first + from, first + to, sum); });
}

/// A writer with room for rows of `length(node)` entries.
template <class T, class Length>
SliceWriter<T> writer_for(const Colouring& order, Length length) {
  Index terms = 0;
  int longest = 0;
  for (Index slice = 0; slice < order.slices(); ++slice) {
    int most = 0;
    for (const int node : order.node_at.subspan(kSliceRows * slice, kSliceRows))
      most = std::max(most, node < 0 ? 0 : length(node));
    terms += most;
    longest = std::max(longest, most);
  }
  return {order.slices(), terms, longest};
}

}  // namespace

template <class T>
SlicedGrid<T>::SlicedGrid(const Network<T>& a, Colouring order, bool has_border)
    : AggregateGrid<T>(std::move(order)), has_border_(has_border) {
  SliceWriter<T> lower = writer_for<T>(order_, [&](int node) { return a.degree(node); });
  SliceWriter<T> upper = writer_for<T>(order_, [&](int node) { return a.degree(node); });
  const int* const place_of = order_.place_of.data();
  for (int colour = 0; colour < order_.colours(); ++colour) {
    const Index begin = kSliceRows * order_.starts[colour];
    const Index end = kSliceRows * order_.starts[colour + 1];
    for (Index place = begin; place < end; ++place) {
      const int row = static_cast<int>(place % kSliceRows);
      if (const int node = order_.node_at[place]; node >= 0) {
        a.prefetch_beyond(node);
        T diagonal = leak_[place] = a.leak[node];
        const std::array columns{lower.columns(row), upper.columns(row)};
        const std::array values{lower.values(row), upper.values(row)};
        int before = 0;
        int behind = 0;
        for (std::uint32_t k = a.start[node], last = a.start[node + 1]; k < last; ++k) {
          const int other = place_of[a.column[k]];
          const T weight = a.weight[k];
          diagonal += weight;
          // Both sides get it, and one keeps it. A link within the colour is only rounding.
          columns[0][before] = columns[1][behind] = other;
          values[0][before] = values[1][behind] = weight;
          before += other < begin ? kSliceRows : 0;
          behind += other >= end ? kSliceRows : 0;
        }
        lower.set_length(row, before / kSliceRows);
        upper.set_length(row, behind / kSliceRows);
        inverse_diagonal_[place] = diagonal == T{} ? T{} : T{1} / diagonal;
      }
      if (row + 1 < kSliceRows) continue;
      lower.end_slice();
      upper.end_slice();
    }
  }
  lower_ = lower.result();
  upper_ = upper.result();
}

template <class T>
void SlicedGrid<T>::connect(const Aggregates& aggregates, const Colouring& coarse, double scale) {
  const Index relaxed_last = kSliceRows * slices_in_transfers();
  SliceWriter<T> interpolation(slices_in_transfers(), slices_in_transfers(), 1);
  std::vector<int> sizes(aggregates.count());
  for (Index place = 0; place < relaxed_last; ++place) {
    const int row = static_cast<int>(place % kSliceRows);
    const int node = order_.node_at[place];
    if (const int aggregate = node < 0 ? -1 : aggregates.of[node]; aggregate >= 0) {
      *interpolation.columns(row) = coarse.place_of[aggregate];
      *interpolation.values(row) = static_cast<T>(scale);
      interpolation.set_length(row, 1);
      ++sizes[aggregate];
    }
    if (row + 1 == kSliceRows) interpolation.end_slice();
  }
  interpolation_ = interpolation.result();

  // The colour that was relaxed last has no residual.
  SliceWriter<T> restriction =
      writer_for<T>(coarse, [&](int aggregate) { return sizes[aggregate]; });
  for (Index place = 0; place < coarse.places(); ++place) {
    const int row = static_cast<int>(place % kSliceRows);
    int length = 0;
    if (const int aggregate = coarse.node_at[place]; aggregate >= 0) {
      aggregates.for_each_member(aggregate, [&](int node) {
        restriction.columns(row)[Index{kSliceRows} * length] = order_.place_of[node];
        restriction.values(row)[Index{kSliceRows} * length] = 1;
        length += order_.place_of[node] < relaxed_last ? 1 : 0;
      });
    }
    restriction.set_length(row, length);
    if (row + 1 == kSliceRows) restriction.end_slice();
  }
  restriction_ = restriction.result();
}

template <class T>
Index SlicedGrid<T>::bytes() const {
  return lower_.bytes() + upper_.bytes() + restriction_.bytes() + interpolation_.bytes() +
         2 * leak_.bytes();
}

template <class T>
void SlicedGrid<T>::relax(int colour, const T* f, T* u, bool is_from_zero) const {
  sum_in_threads<T>(order_.starts[colour], order_.starts[colour + 1],
                    {u, u, &lower_, is_from_zero ? nullptr : &upper_, f, inverse_diagonal_.data()});
}

template <class T>
void SlicedGrid<T>::relax_forward(int sweeps, const T* f, T* u, T* r) const {
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int colour = 0; colour < order_.colours(); ++colour) relax(colour, f, u, sweep == 0);
  }
  // After one sweep, the residual is what the later colours have added since.
  if (sweeps == 1) return sum_in_threads<T>(0, slices_in_transfers(), {r, u, &upper_});
  multiply(u, r, f, f);
  combine(1, f, -1, r);
}

template <class T>
void SlicedGrid<T>::relax_backward(int sweeps, T* f, T* u, T* /*scratch*/) const {
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int colour = order_.colours(); colour-- > 0;) relax(colour, f, u, false);
  }
}

template <class T>
void SlicedGrid<T>::restrict_to(const T* r, T* coarse) const {
  sum_in_threads<T>(0, std::ssize(restriction_.heads), {coarse, r, &restriction_});
}

template <class T>
void SlicedGrid<T>::correct(const T* coarse, T* u) const {
  sum_in_threads<T>(0, slices_in_transfers(), {u, coarse, &interpolation_, nullptr, u});
}

template <class T>
InnerProducts<T> SlicedGrid<T>::multiply(const T* z, T* w, const T* r, const T* q) const {
  // Fixed blocks keep the sums short, and the same for any number of threads.
  constexpr Index kBlock = 128;
  const SliceProducts<T> job{w, z, r, q, leak_.data(), {&lower_, &upper_}};
  std::vector<InnerProducts<T>> parts((order_.slices() + kBlock - 1) / kBlock);
  parallel_ranges(std::ssize(parts), kBlock * kSliceCost, [&](Index first, Index last) {
    for (Index block = first; block < last; ++block)
      parts[block] =
          multiply_slices(block * kBlock, std::min(order_.slices(), (block + 1) * kBlock), job);
  });
  InnerProducts<T> sum{};
  for (const auto& part : parts) std::ranges::transform(sum, part, sum.begin(), std::plus());
  return sum;
}

template class SlicedGrid<float>;
template class SlicedGrid<double>;
template class SlicedGrid<Complex>;

}  // namespace modegrid::solver
