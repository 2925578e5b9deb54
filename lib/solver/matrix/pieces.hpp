#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "modegrid/base/index.hpp"

namespace modegrid::solver {

/// Union-find, in which the root of a set is its first unknown.
class Pieces {
 public:
  explicit Pieces(Index count) : parent_(count) { std::iota(parent_.begin(), parent_.end(), 0U); }

  Index root(Index i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }

  void join(Index i, Index j) {
    // Neighbours along a row mostly join the same two sets.
    const std::array pair{parent_[i], parent_[j]};
    if (pair == std::exchange(last_, pair)) return;
    i = root(i);
    j = root(j);
    parent_[std::max(i, j)] = static_cast<std::uint32_t>(std::min(i, j));
  }

 private:
  std::vector<std::uint32_t> parent_;
  std::array<std::uint32_t, 2> last_{};
};

}  // namespace modegrid::solver
