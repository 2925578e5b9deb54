/// A matrix as a network of conductances: (A u)_i = leak_i u_i + sum of weight_ij (u_i - u_j).
/// Merging nodes only adds such numbers, so single precision keeps a weak link beside strong ones.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/aggregates/array.hpp"
#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// Copies share their arrays.
template <class T>
struct Network {
  Network() = default;
  Network(Index nodes, Index most_links)
      : start(nodes + 1), column(checked(most_links) + 1), weight(most_links + 1), leak(nodes) {}

  int size() const { return static_cast<int>(leak.size()); }
  Index links() const { return start[size()]; }
  int degree(int i) const { return static_cast<int>(start[i + 1] - start[i]); }

  /// For a walk that skips rows, which the processor's own prefetching loses.
  void prefetch_beyond(int i) const {
    const Index ahead = std::min<Index>(start[i] + 256, std::ssize(column) - 1);
    __builtin_prefetch(&column[ahead]);
    __builtin_prefetch(&weight[ahead]);
  }

  Array<std::uint32_t> start;
  Array<int> column;
  Array<T> weight;
  Array<T> leak;

 private:
  static Index checked(Index links) {
    if (links > 4'000'000'000) throw Error("aggregates take a matrix of at most 4e9 entries");
    return links;
  }
};

/// Of `scale` times the matrix, in which no equation may hold a fixed unknown. Those get no leak.
template <class T>
Network<T> network_of(const StencilField& a, double scale);

/// For a complex T, `a` holds each entry as a real block of two rows and columns.
template <class T>
Network<T> network_of(const SparseRows& a, double scale);

/// The real and symmetric network whose strong links are those of `a`.
template <class Real, class T>
Network<Real> symmetric_part(const Network<T>& a);

}  // namespace modegrid::solver
