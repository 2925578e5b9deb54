#include "modegrid/automatic/texture.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>

#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::automatic {
namespace {

class Sampler {
 public:
  explicit Sampler(const StencilField& a) : a_(a), grid_(a.grid()) {}

  Offset random_point() {
    return combine(grid_.size, {},
                   [&](int size, int) { return static_cast<int>(random_() % size); });
  }

  /// Towards one side, or towards the other where the grid ends.
  double coupling(const Offset& point, int axis, int side) const {
    const Offset step =
        Offset::along(axis, grid_.position(point + Offset::along(axis, side)) < 0 ? -side : side);
    return std::abs(solver::coefficient(a_, grid_.position(point), a_.term_of(step)));
  }

  std::optional<Strengths> slice(int axis, int index) {
    constexpr int kPoints = 64;
    Strengths logs{};
    int count = 0;
    for (int sample = 0; sample < kPoints; ++sample) {
      Offset point = random_point();
      point[axis] = index;
      Strengths here{1, 1, 1};
      for (int k = 0; k < 3; ++k) {
        if (grid_.size[k] > 1) here[k] = (coupling(point, k, 1) + coupling(point, k, -1)) / 2;
      }
      if (std::ranges::min(here) == 0) continue;
      ++count;
      for (int k = 0; k < 3; ++k) logs[k] += std::log(here[k]);
    }
    if (8 * count < kPoints) return std::nullopt;
    for (int k = 0; k < 3; ++k) logs[k] = grid_.size[k] > 1 ? std::exp(logs[k] / count) : 0;
    return logs;
  }

  /// Compares faces that lie side by side: one across the step would itself be a mean of both
  /// cells.
  void add_steps(int axis, Texture& texture) {
    constexpr int kSteps = 1000;
    const int other =
        axis == 0 || grid_.size[0] == 1 ? (axis == 1 || grid_.size[1] == 1 ? 2 : 1) : 0;
    const double weight = 1.0 / (kSteps * grid_.dim);
    for (int sample = 0; sample < kSteps && grid_.size[axis] > 1; ++sample) {
      Offset point = random_point();
      point[axis] = std::min(point[axis], grid_.size[axis] - 2);
      const Offset next = point + Offset::along(axis);
      const double here = coupling(point, other, 1) + coupling(point, other, -1);
      const double there = coupling(next, other, 1) + coupling(next, other, -1);
      if ((here == 0) != (there == 0)) texture.walls += weight;
      if (here == 0 || there == 0) continue;
      const double change = std::abs(std::log(here / there));
      texture.roughness[axis] += change / kSteps;
      if (change > std::log(30)) texture.jumps += weight;
      const double forth = coupling(point, axis, 1);
      const double back = coupling(next, axis, -1);
      if (forth != back) texture.convection += weight * std::abs(forth - back) / (forth + back);
    }
  }

 private:
  const StencilField& a_;
  const Grid& grid_;
  std::mt19937 random_{1};
};

}  // namespace

Texture sample_texture(const StencilField& a) {
  constexpr int kSlices = 9;
  Sampler sampler(a);
  Texture texture;
  for (int axis = 0; axis < a.grid().dim; ++axis) {
    for (int k = 0; k < kSlices; ++k) {
      if (const auto slice = sampler.slice(axis, k * (a.grid().size[axis] - 1) / (kSlices - 1)))
        texture.slices.push_back(*slice);
    }
    sampler.add_steps(axis, texture);
  }
  return texture;
}

}  // namespace modegrid::automatic
