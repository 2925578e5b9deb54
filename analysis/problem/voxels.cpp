#include "modegrid/problem/voxels.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/pde/operator.hpp"

namespace modegrid::analysis {

namespace {

Expression formula_in_space(Expression::Table table, int dim) {
  std::vector<Expression> coordinates(dim);
  for (int axis = 0; axis < dim; ++axis) coordinates[axis] = pde::coordinate(axis);
  return Expression::look_up(std::make_shared<const Expression::Table>(std::move(table)),
                             coordinates);
}

}  // namespace

Voxels::Voxels(GridArray values, cells::Mesh mesh)
    : values_(std::move(values)),
      mesh_(std::move(mesh)),
      has_zeros_(std::ranges::min(values_.values()) == 0) {}

double Voxels::at(const Position& place) const {
  Offset cell;
  for (int axis = 0; axis < mesh_.layout.dim; ++axis)
    cell[axis] = static_cast<int>(std::clamp(
        (place[axis] - mesh_.origin[axis]) / mesh_.spacing[axis], 0.0, mesh_.cells[axis] - 0.5));
  return values_.values()[flatten(cell, mesh_.cells)];
}

Voxels::Around Voxels::around(const Position& place) const {
  std::array<Index, 8> cells{};
  Around found{{}, 1, false};
  Index stride = 1;
  for (int axis = 0; axis < mesh_.layout.dim; stride *= mesh_.cells[axis++]) {
    const int n = mesh_.cells[axis];
    const auto halves = static_cast<int>(
        std::floor(2 * (place[axis] - mesh_.origin[axis]) / mesh_.spacing[axis] + 0.5));
    const auto inside = [&](int cell) {
      return cell >= 0 && cell < n
                 ? cell
                 : (mesh_.wraps(axis) ? floor_mod(cell, n) : std::clamp(cell, 0, n - 1));
    };
    const int cell = halves >> 1;
    const bool is_on_face = halves % 2 == 0;
    for (int k = 0; k < found.count; ++k) {
      if (is_on_face) cells[found.count + k] = cells[k] + stride * inside(cell - 1);
      cells[k] += stride * inside(cell);
    }
    found.count *= is_on_face ? 2 : 1;
    if (is_on_face && (cell == 0 || cell == n) && mesh_.walls[axis][cell / n] == cells::Wall::free)
      found.is_on_free_side = true;
  }
  for (int k = 0; k < found.count; ++k) found.values[k] = values_.values()[cells[k]];
  return found;
}

std::array<double, 2> Voxels::range_around(const Position& place) const {
  const Around found = around(place);
  const auto [least, most] = std::ranges::minmax(std::span(found.values).first(found.count));
  return {least, most};
}

Expression Voxels::presence() const {
  return has_zeros_ ? formula_in_space(
                          [*this](double x, double y, double z) {
                            return at({x, y, z}) > 0 ? 1 : 0;
                          },
                          mesh_.layout.dim)
                    : 1;
}

Expression Voxels::viscosity() const {
  const auto table = [*this](double x, double y, double z) {
    const Around found = around({x, y, z});
    if (found.count == 1) return found.values[0];
    int fluid = 0;
    double fluidity = 0;
    for (const double value : std::span(found.values).first(found.count)) {
      fluid += value > 0 ? 1 : 0;
      fluidity += value > 0 ? 1 / value : 0;
    }
    if (fluid == 0 || found.is_on_free_side) return 0.0;
    // Where two solids meet only at this edge, no velocity is free.
    return (2 * fluid == found.count ? 2 : 1) * fluid / fluidity;
  };
  return formula_in_space(table, mesh_.layout.dim);
}

}  // namespace modegrid::analysis
