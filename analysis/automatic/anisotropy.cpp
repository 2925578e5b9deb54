#include "modegrid/automatic/anisotropy.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "modegrid/solver/matrix/field_rows.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::automatic {

namespace {

/// The coupling along each axis.
using Strengths = std::array<double, 3>;

/// Each axis's share of the couplings, averaged over tiles of the grid. The average evens out rough
/// coefficients, which multigrid takes without semi-coarsening.
class StrengthSurvey {
 public:
  explicit StrengthSurvey(const StencilField& a) : a_(a), grid_(a.grid()) {
    for (int axis = 0; axis < grid_.dim; ++axis) {
      width_[axis] = std::clamp(grid_.size[axis] / 4, 2, 8);
      tiles_[axis] = std::max(1, grid_.size[axis] / width_[axis]);
      is_coupled_[axis] =
          std::ranges::any_of(a.offsets(), [&](const Offset& o) { return o[axis] != 0; });
    }
    // Where few rows are distinct, one in each tile shows all.
    const int every = a.distinct_rows() <= 9 ? 8 : 3;
    sums_.resize(volume(tiles_));
    for (Index row = 0; row < grid_.rows(); ++row) {
      const Offset start = grid_.row_start(row);
      if ((width_[1] < 8 || start[1] % every == 1) && (width_[2] < 8 || start[2] % every == 1))
        add_row(row);
    }
  }

  std::vector<Strengths> tiles() const {
    std::vector<Strengths> result;
    for (const Tile& tile : sums_) {
      if (tile.counted > 0 && 4 * tile.counted >= tile.seen) result.push_back(tile.shares);
    }
    return result;
  }

 private:
  struct Tile {
    Strengths shares{};
    int seen = 0;
    int counted = 0;
  };

  void add_row(Index row) {
    std::array<std::array<std::vector<double>, 2>, 3> sides;
    for (int axis = 0; axis < grid_.dim; ++axis) {
      for (const int high : {0, 1})
        sides[axis][high] = solver::row_sums(a_, row, [&](int t, double value) {
          const Offset& o = a_.offsets()[t];
          return o[axis] == 2 * high - 1 && o[kComponentAxis] == 0 ? value : 0;
        });
    }
    for (Offset point = grid_.row_start(row); point[0] < grid_.size[0]; ++point[0]) {
      Tile& tile = sums_[flatten(
          combine(point / width_, tiles_, [](int i, int count) { return std::min(i, count - 1); }),
          tiles_)];
      ++tile.seen;
      const auto strengths = strengths_at(point, sides);
      if (!strengths) continue;
      ++tile.counted;
      const double total = (*strengths)[0] + (*strengths)[1] + (*strengths)[2];
      for (int axis = 0; axis < 3; ++axis) tile.shares[axis] += (*strengths)[axis] / total;
    }
  }

  /// Nothing beside a closed cell, or where a jump or a flow makes the strongest axis one-sided.
  std::optional<Strengths> strengths_at(
      const Offset& point, const std::array<std::array<std::vector<double>, 2>, 3>& sides) const {
    Strengths result{};
    double largest = 0;
    bool is_one_sided = true;
    for (int axis = 0; axis < grid_.dim; ++axis) {
      if (grid_.size[axis] == 1 || !is_coupled_[axis]) continue;
      const bool open = !grid_.periodic[axis];
      const double low = sides[axis][open && point[axis] == 0 ? 1 : 0][point[0]];
      const double high =
          sides[axis][open && point[axis] + 1 == grid_.size[axis] ? 0 : 1][point[0]];
      if (low == 0 || high == 0) return std::nullopt;
      result[axis] = std::abs(low + high);
      if (std::abs(low) + std::abs(high) <= largest) continue;
      largest = std::abs(low) + std::abs(high);
      is_one_sided = !(low / high > 0.25 && low / high < 4);
    }
    return is_one_sided ? std::nullopt : std::optional(result);
  }

  const StencilField& a_;
  const Grid& grid_;
  Offset width_ = kUnitBox;
  Offset tiles_ = kUnitBox;
  std::array<bool, 3> is_coupled_{};
  std::vector<Tile> sums_;
};

class Planner {
 public:
  explicit Planner(const StencilField& a) : grid_(a.grid()), tiles_(StrengthSurvey(a).tiles()) {}

  std::vector<CoarseningStep> plan(int coarsest) {
    const Offset full = Offset::cube(grid_.dim, 2);
    while (reach(grid_.size) > coarsest && !tiles_.empty()) {
      const Offset factor = axes_to_coarsen();
      if (!take(factor == kUnitBox ? across_sheets()
                                   : CoarseningStep{factor == open_axes() ? full : factor}))
        break;
    }
    const bool all_full = std::ranges::all_of(steps_, [&](const CoarseningStep& step) {
      return step.factor == full && step.smoothing == CoarseningStep::Smoothing::usual;
    });
    return all_full ? std::vector<CoarseningStep>{} : steps_;
  }

 private:
  /// 2 on the axes with more than one point.
  Offset open_axes() const {
    return combine(grid_.size, {2, 2, 2, 1},
                   [](int size, int most) { return std::min(size, most); });
  }

  /// 2 on the axes that everywhere have `share` of the strongest coupling. An incomplete
  /// factorisation all but solves the lines of one strong axis, so `by_lines` compares with the
  /// second.
  Offset strong_axes(double share, bool by_lines) const {
    Offset factor = open_axes();
    for (Strengths tile : tiles_) {
      for (int axis = 0; axis < 3; ++axis) tile[axis] *= grid_.size[axis] > 1 ? 1 : 0;
      Strengths others = tile;
      const auto strongest = std::ranges::max_element(others);
      if (by_lines && !grid_.periodic[strongest - others.begin()]) *strongest = 0;
      for (int axis = 0; axis < 3; ++axis) {
        if (tile[axis] < share * std::ranges::max(others)) factor[axis] = 1;
      }
    }
    return factor;
  }

  Offset axes_to_coarsen() const {
    if (strong_axes(1.0 / 6, false) == open_axes()) return open_axes();
    for (const double share : {1.0 / 3, 1.0 / 8}) {
      if (const Offset factor = strong_axes(share, false); factor != kUnitBox) return factor;
    }
    return grid_.components() == 1 && volume(open_axes()) == 8 ? strong_axes(1.0 / 8, true)
                                                               : kUnitBox;
  }

  bool take(const CoarseningStep& step) {
    const Offset factor = solver::possible_coarsening(grid_, step.factor, true);
    if (factor == kUnitBox) return false;
    steps_.push_back(step);
    grid_ = solver::Coarsening(grid_, factor).coarse;
    for (Strengths& tile : tiles_) {
      for (int axis = 0; axis < 3; ++axis) tile[axis] /= factor[axis] * factor[axis];
    }
    return true;
  }

  CoarseningStep across_sheets() const {
    if (volume(open_axes()) < 8)
      return {Offset::cube(grid_.dim, 2), CoarseningStep::Smoothing::lines};
    // Taking turns keeps each axis from running down to a few points, between which the steps of a
    // stretched grid differ too much.
    const int axis =
        std::ranges::max(std::array{2, 1, 0}, {}, [&](int k) { return grid_.size[k]; });
    return {kUnitBox + Offset::along(axis), CoarseningStep::Smoothing::planes};
  }

  Grid grid_;
  std::vector<Strengths> tiles_;
  std::vector<CoarseningStep> steps_;
};

}  // namespace

std::vector<CoarseningStep> coarsening_steps(const StencilField& matrix, int coarsest) {
  return Planner(matrix).plan(coarsest);
}

}  // namespace modegrid::automatic
