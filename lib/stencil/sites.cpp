#include "modegrid/stencil/sites.hpp"

namespace modegrid {

Sites Sites::on_grid(const Grid& grid, const Placement& placement) {
  const Index points = grid.unknowns() / grid.components();
  Sites sites{points, grid.components(), grid.dim, [=](Index row) {
                const Offset point = unflatten(row, grid.size);
                Site site{row - point[kComponentAxis] * points, point[kComponentAxis]};
                for (int axis = 0; axis < grid.dim; ++axis)
                  site.at[axis] = placement.coordinate(axis, point[axis]);
                return site;
              }};
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.periodic[axis] && grid.size[axis] > 2)
      sites.reach[axis] =
          0.75 * (placement.coordinate(axis, grid.size[axis] - 1) - placement.coordinate(axis, 0));
  }
  return sites;
}

Sites Sites::listed(Index nodes, int kinds, bool interleaved, std::shared_ptr<const Points> points,
                    int dim) {
  return {nodes, kinds, points ? dim : 0, [=](Index row) {
            Site site{interleaved ? row / kinds : row % nodes,
                      static_cast<int>(interleaved ? row % kinds : row / nodes)};
            if (points) site.at = (*points)[site.node];
            return site;
          }};
}

}  // namespace modegrid
