#include "modegrid/solver/faces/face_grid.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/faces/layout_kernels.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::solver {

FaceGrid::FaceGrid(const Grid& whole, const std::array<int, 3>& axes, bool is_symmetric)
    : grid(whole),
      axis(axes),
      symmetric(is_symmetric),
      half((whole.size[axes[kLane]] + 2 * kLine - 1) / (2 * kLine) * kLine) {
  const auto next_term = [&](Index gap) { return (block += gap + pitch()) - pitch(); };
  leak = next_term(0);
  for (const Role role : {kLane, kRow, kPlane}) {
    size[role] = grid.size[axis[role]];
    wraps[role] = grid.periodic[axis[role]];
    if (axis[role] >= grid.dim) continue;
    forth[role] = next_term(role == kLane ? kLine : 0);
    back[role] = symmetric ? forth[role] : next_term(role == kLane ? kLine : 0);
  }
  // The same rows of successive planes must not compete for the same sets of the cache.
  constexpr Index kCacheWay = 16384;
  plane_pitch = size[kRow] * pitch();
  const Index skew = (plane_pitch + kCacheWay / 16) % kCacheWay;
  if (size[kRow] > 1 && plane_pitch > kCacheWay / 2 && skew < kCacheWay / 8)
    plane_pitch += kCacheWay * 3 / 16 - skew + kLine;
}

Offset FaceGrid::row_start(Index row) const {
  return Offset::along(axis[kRow], static_cast<int>(row % size[kRow])) +
         Offset::along(axis[kPlane], static_cast<int>(row / size[kRow]));
}

StencilField FaceGrid::as_field() const {
  const auto value = [&](Offset point, Index term, bool along_lanes) -> double {
    if (grid.position(point) < 0) return 0;
    point = point % grid.size;
    const int x = point[axis[kLane]];
    return coefficients[row_at(point[axis[kPlane]], point[axis[kRow]])]
                       [term + (along_lanes && x + 1 == size[kLane] ? -kLine : in_term(x))];
  };
  std::vector<Offset> offsets{Offset{}};
  for (int along = 0; along < grid.dim; ++along) {
    offsets.insert(offsets.begin(), -Offset::along(along));
    offsets.push_back(Offset::along(along));
  }
  const Index nx = grid.size[0];
  return {grid, offsets, [&](Index row, std::span<double> out) {
            for (Offset point = grid.row_start(row); point[0] < nx; ++point[0]) {
              const auto entry = [&](int t) -> double& {
                return out[(grid.dim + t) * nx + point[0]];
              };
              entry(0) = value(point, leak, false);
              for (const Role role : {kLane, kRow, kPlane}) {
                const int along = axis[role];
                if (along >= grid.dim) continue;
                entry(1 + along) = -value(point, forth[role], role == kLane);
                entry(-1 - along) = -value(point - Offset::along(along), back[role], role == kLane);
                entry(0) -= entry(1 + along) + entry(-1 - along);
              }
            }
          }};
}

void FaceGrid::for_each_grid_row(const Tile& tile,
                                 const std::function<void(Index, Index)>& visit) const {
  const Index first = vector_at(tile.plane, 0);
  const Index base =
      flatten(Offset::along(axis[kPlane], tile.plane), {1, grid.size[1], grid.size[2], 1});
  if (axis[kLane] != 0) {
    for (int y = 0; y < size[kLane]; ++y) visit(base + y, first + in_vector(y));
    return;
  }
  for (Index row = tile.first_row; row < tile.last_row; ++row)
    visit(base + row * (axis[kRow] == 1 ? 1 : grid.size[1]), first + row * pitch());
}

void FaceGrid::write_row(const double* values, double scale, float* start) const {
  if (axis[kLane] == 0) return split_doubles(size[kLane], values, scale, start, start + half);
  for (Index x = 0; x < grid.size[0]; ++x)
    start[x * pitch()] = static_cast<float>(scale * values[x]);
}

void FaceGrid::add_row(const float* start, double scale, double* values) const {
  if (axis[kLane] == 0) return add_joined(size[kLane], start, start + half, scale, values);
  for (Index x = 0; x < grid.size[0]; ++x) values[x] += scale * start[x * pitch()];
}

}  // namespace modegrid::solver
