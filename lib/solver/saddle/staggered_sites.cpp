#include "modegrid/solver/saddle/staggered_sites.hpp"

#include <algorithm>
#include <deque>
#include <map>

namespace modegrid::solver {

namespace {

class Staggering {
 public:
  explicit Staggering(const SaddleParts& parts) : parts_(parts), g_(parts.g) {}

  /// Rising; none unless nearly all velocities go along two or three axes.
  bool find_strides() {
    std::map<int, Index> counts;
    for (Index i = 0; i < g_.size(); ++i) {
      if (ends(i) > 2) return false;
      if (ends(i) == 2) ++counts[distance(i)];
    }
    // The way around a periodic axis is a whole number of its strides, and rarer than they are.
    Index most = 0;
    Index inner = 0;
    for (const auto& entry : counts) {
      most = std::max(most, entry.second);
      inner += entry.second;
    }
    Index covered = 0;
    for (const auto& [stride, count] : counts) {
      if (count < most / 3 || (!strides_.empty() && stride % strides_.back() != 0)) continue;
      strides_.push_back(stride);
      covered += count;
    }
    return strides_.size() >= 2 && strides_.size() <= 3 && 3 * covered > 2 * inner;
  }

  Sites sites() {
    place_cells();
    const auto all = std::make_shared<std::vector<Site>>(g_.size(), Site{-1, 0});
    Index nodes = std::ssize(cells_);
    std::vector<bool> is_taken(3 * cells_.size());
    for (Index i = 0; i < g_.size(); ++i) {
      if (ends(i) < 2) continue;
      const int axis = axis_of(i);
      // It lies on the low side of this cell.
      const int cell = end(i, distance(i) == strides_[axis] ? 1 : 0);
      Site& site = (*all)[i] = {is_taken[3 * cell + axis] ? nodes++ : cell, axis, cells_[cell]};
      is_taken[3 * cell + axis] = true;
      site.at[axis] -= 0.5;
    }
    for (Index i = 0; i < g_.size(); ++i) {
      if (ends(i) < 2) (*all)[i] = on_open_side(i, *all, nodes++);
    }
    const auto dim = static_cast<int>(strides_.size());
    return {nodes, dim, dim, [all](Index row) { return (*all)[row]; }, {2.5, 2.5, 2.5}};
  }

 private:
  Index ends(Index i) const { return g_.starts[i + 1] - g_.starts[i]; }
  int end(Index i, int which) const { return g_.columns[g_.starts[i] + which]; }
  int distance(Index i) const { return parts_.pressures[end(i, 1)] - parts_.pressures[end(i, 0)]; }
  int axis_of(Index i) const {
    return std::max(
        0,
        static_cast<int>(std::ranges::upper_bound(strides_, distance(i)) - strides_.begin()) - 1);
  }

  void place_cells() {
    cells_.resize(parts_.pressures.size());
    std::vector<bool> is_placed(cells_.size());
    std::deque<int> open;
    for (int seed = 0; seed < std::ssize(cells_); ++seed) {
      if (is_placed[seed]) continue;
      is_placed[seed] = true;
      // Pieces that meet only around a periodic axis must not seem to be near.
      cells_[seed][0] = 5.0 * (seed % 1000);
      for (open.push_back(seed); !open.empty(); open.pop_front()) {
        const int cell = open.front();
        parts_.continuity.for_each(cell, [&](int i, double) {
          if (i >= g_.size() || ends(i) < 2 || distance(i) != strides_[axis_of(i)]) return;
          const int other = end(i, 0) + end(i, 1) - cell;
          if (is_placed[other]) return;
          is_placed[other] = true;
          cells_[other] = cells_[cell];
          cells_[other][axis_of(i)] += other > cell ? 1 : -1;
          open.push_back(other);
        });
      }
    }
  }

  /// It faces the velocity of its cell to which it is tied most.
  Site on_open_side(Index i, const std::vector<Site>& known, Index node) const {
    Site site{node, 0};
    if (ends(i) == 0) return site;
    const int cell = end(i, 0);
    site.at = cells_[cell];
    double strongest = 0;
    parts_.continuity.for_each(cell, [&](int j, double) {
      const double tie =
          j < g_.size() && ends(j) == 2 ? -parts_.k->at(i, j) / parts_.k->at(i, i) : 0;
      if (tie <= strongest) return;
      strongest = tie;
      site = {node, known[j].kind, cells_[cell]};
      site.at[site.kind] += cells_[cell][site.kind] - known[j].at[site.kind];
    });
    return site;
  }

  const SaddleParts& parts_;
  const SparseRows& g_;
  std::vector<int> strides_;
  Sites::Points cells_;
};

}  // namespace

std::optional<Sites> staggered_sites(const SaddleParts& parts) {
  Staggering staggering(parts);
  return staggering.find_strides() ? std::optional(staggering.sites()) : std::nullopt;
}

}  // namespace modegrid::solver
