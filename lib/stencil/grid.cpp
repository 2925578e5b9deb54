#include "modegrid/stencil/grid.hpp"

#include "modegrid/base/error.hpp"

namespace modegrid {

Grid Grid::dirichlet(int nx, int ny, int nz) {
  if (nx < 1 || ny < 0 || nz < 0) throw Error("a grid needs at least one point on each axis");
  if (nz > 0 && ny == 0) throw Error("a 3D grid needs at least one point along y");
  Grid grid;
  grid.dim = nz > 0 ? 3 : (ny > 0 ? 2 : 1);
  grid.size = {nx, std::max(ny, 1), std::max(nz, 1), 1};
  for (int axis = 0; axis < grid.dim; ++axis) grid.origin[axis] = 1;
  return grid;
}

Grid Grid::torus(int nx, int ny, int nz) {
  Grid grid = dirichlet(nx, ny, nz);
  grid.origin = {};
  for (int axis = 0; axis < grid.dim; ++axis) grid.periodic[axis] = true;
  return grid;
}

std::string Grid::shape() const {
  std::string text = std::to_string(size[0]);
  for (int axis = 1; axis < dim; ++axis) text += "x" + std::to_string(size[axis]);
  return text;
}

std::string Grid::name_of(const Offset& point) const {
  std::string text = "(" + std::to_string(point[0]);
  for (int axis = 1; axis < dim; ++axis) text += ", " + std::to_string(point[axis]);
  return text + ")";
}

}  // namespace modegrid
