#include "modegrid/solver/aggregates/colouring.hpp"

#include <algorithm>

namespace modegrid::solver {

namespace {

/// `colour_of` counts from 1, with 0 for a node that gets no place. It becomes `place_of`.
Colouring placed(const Array<int>& colour_of, const std::vector<Index>& sizes) {
  Colouring result{{0}, {}, colour_of};
  std::vector<Index> next{0};
  for (const Index size : std::span(sizes).subspan(1)) {
    next.push_back(kSliceRows * result.starts.back());
    result.starts.push_back(result.starts.back() + (size + kSliceRows - 1) / kSliceRows);
  }
  result.node_at = Array<int>(result.places());
  std::ranges::fill(result.node_at, -1);
  for (int i = 0; i < std::ssize(colour_of); ++i) {
    const int colour = std::exchange(result.place_of[i], -1);
    if (colour == 0) continue;
    result.place_of[i] = static_cast<int>(next[colour]);
    result.node_at[next[colour]++] = i;
  }
  return result;
}

/// A slice is as long as its longest row, so neighbours with like numbers of earlier and later
/// links go together.
template <class Real>
void group_alike(const Network<Real>& pattern, Colouring& order) {
  constexpr Index kWindow = 256;
  std::vector<std::uint64_t> keys;
  const Array<std::uint8_t> earlier(pattern.size());
  for (int i = 0; i < pattern.size(); ++i) {
    int count = 0;
    for (std::uint32_t k = pattern.start[i], end = pattern.start[i + 1]; k < end; ++k)
      count += order.place_of[pattern.column[k]] < order.place_of[i] ? 1 : 0;
    earlier[i] = static_cast<std::uint8_t>(std::min(count, 255));
  }
  for (int colour = 0; colour < order.colours(); ++colour) {
    const Index end = kSliceRows * order.starts[colour + 1];
    for (Index first = kSliceRows * order.starts[colour]; first < end; first += kWindow) {
      keys.clear();
      for (const int node : order.node_at.subspan(first, std::min(kWindow, end - first))) {
        if (node < 0) break;
        const std::uint64_t lower = earlier[node];
        const std::uint64_t upper = std::min(pattern.degree(node) - earlier[node], 255);
        // The later links rise and fall in turn, so that a slice across two classes is even too.
        keys.push_back(lower / 2 << 40 | (lower / 2 % 2 == 0 ? upper : 255 - upper) << 32 |
                       static_cast<std::uint64_t>(node));
      }
      std::ranges::sort(keys);
      for (Index k = 0; k < std::ssize(keys); ++k)
        order.place_of[order.node_at[first + k] = static_cast<int>(keys[k])] =
            static_cast<int>(first + k);
    }
  }
}

}  // namespace

template <class Real>
Colouring Colouring::of(const Network<Real>& pattern, bool is_irregular) {
  const Array<int> colour_of(pattern.size());
  std::vector<Index> sizes(1);
  // The last node that found each colour among its neighbours.
  std::vector<int> seen_by(2, -1);
  for (int i = 0; i < pattern.size(); ++i) {
    if (pattern.degree(i) == 0 && pattern.leak[i] == 0) continue;
    for (std::uint32_t k = pattern.start[i], end = pattern.start[i + 1]; k < end; ++k)
      seen_by[colour_of[pattern.column[k]]] = i;
    int colour = 1;
    while (seen_by[colour] == i) ++colour;
    if (colour == std::ssize(sizes)) {
      sizes.push_back(0);
      seen_by.push_back(-1);
    }
    colour_of[i] = colour;
    ++sizes[colour];
  }
  Colouring order = placed(colour_of, sizes);
  if (is_irregular) group_alike(pattern, order);
  return order;
}

Colouring Colouring::plain(int nodes) {
  const Array<int> colour_of(nodes);
  std::ranges::fill(colour_of, 1);
  return placed(colour_of, {0, nodes});
}

template Colouring Colouring::of(const Network<float>&, bool);
template Colouring Colouring::of(const Network<double>&, bool);

}  // namespace modegrid::solver
