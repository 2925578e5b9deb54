#include "modegrid/runs/solve_parts.hpp"

namespace modegrid::analysis {
namespace {

/// Doubles the intervals along one axis, by the polynomial through the nearest four points.
std::vector<double> refine(const std::vector<double>& values, Offset& box, int axis) {
  const Offset coarse = box;
  box[axis] = 2 * coarse[axis] - 1;
  const int count = std::min(4, coarse[axis]);
  std::vector<double> refined;
  refined.reserve(volume(box));
  for_each_point(box, [&](Offset point) {
    const double at = point[axis] / 2.0;
    const int first = std::clamp(point[axis] / 2 - 1, 0, coarse[axis] - count);
    double sum = 0;
    for (point[axis] = first; point[axis] < first + count; ++point[axis]) {
      double weight = 1;
      for (int other = first; other < first + count; ++other)
        weight *= other == point[axis] ? 1 : (at - other) / (point[axis] - other);
      sum += weight * values[flatten(point, coarse)];
    }
    refined.push_back(sum);
  });
  return refined;
}

}  // namespace

void interpolate_solution(const Discretisation& coarse, solver::ConstView values,
                          const Discretisation& fine, solver::View result) {
  const Grid& grid = coarse.grid();
  const Offset border = Offset::cube(grid.dim, 2) - kUnitBox;
  Offset box = grid.size + border + border;
  std::vector<double> closed(volume(box));
  for_each_point(grid.size, [&](const Offset& p) {
    closed[flatten(p + border, box)] = values[flatten(p, grid.size)];
  });
  // Boundary values are known at every stage, so they are set and never interpolated.
  Placement placement = coarse.placement();
  for (int axis = 0; axis < grid.dim; ++axis) placement.first[axis] -= placement.spacing[axis];
  for (int axis = 0; axis < grid.dim; ++axis) {
    for_each_point(box, [&](const Offset& p) {
      if (p[axis] != 0 && p[axis] != box[axis] - 1) return;
      const Expression& g = coarse.model().boundary[axis][p[axis] == 0 ? 0 : 1].g;
      closed[flatten(p, box)] =
          coarse.value_at(g, {placement.coordinate(0, p[0]), placement.coordinate(1, p[1]),
                              placement.coordinate(2, p[2])});
    });
    closed = refine(closed, box, axis);
    placement.spacing[axis] /= 2;
  }
  for_each_point(fine.grid().size, [&](const Offset& p) {
    result[flatten(p, fine.grid().size)] = closed[flatten(p + border, box)];
  });
}

}  // namespace modegrid::analysis
