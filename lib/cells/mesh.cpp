#include "modegrid/cells/mesh.hpp"

#include <functional>
#include <optional>
#include <string>
#include <utility>

namespace modegrid::cells {

std::optional<Mesh::Place> Mesh::locate(const Member& member) const {
  Offset cell = member.cell;
  Offset turns;
  for (int axis = 0; axis < 3; ++axis) {
    const int i = cell[axis];
    if (i > 0 && i < cells[axis]) continue;
    if (wraps(axis)) {
      turns[axis] = floor_div(i, cells[axis]);
      cell[axis] -= turns[axis] * cells[axis];
      continue;
    }
    const bool on_side = layout.unknowns[member.unknown].at[axis] == 0;
    if (i < 0 || i > cells[axis] || (i == cells[axis] && !on_side)) return std::nullopt;
    if (on_side && walls[axis][i == 0 ? 0 : 1] == Wall::fixed &&
        !layout.field_of(member.unknown).is_pressure)
      return std::nullopt;
  }
  return Place{flatten(cell, box()) * layout.size() + member.unknown, turns};
}

Position Mesh::position(const Member& member) const {
  Position result{};
  for (int axis = 0; axis < layout.dim; ++axis)
    result[axis] = member.cell[axis] + layout.unknowns[member.unknown].at[axis];
  return result;
}

Position Mesh::in_space(const Position& position) const {
  Position result{};
  for (int axis = 0; axis < layout.dim; ++axis)
    result[axis] = origin[axis] + position[axis] * spacing[axis];
  return result;
}

void Mesh::for_each(const std::function<void(const Member&, Index)>& visit) const {
  for_each_point(box(), [&](const Offset& cell) {
    for (int k = 0; k < layout.size(); ++k) {
      if (const auto place = locate({cell, k})) visit({cell, k}, place->index);
    }
  });
}

Mesh Mesh::with(Layout other) const {
  Mesh result = *this;
  result.layout = std::move(other);
  return result;
}

Mesh Mesh::repeating(const Offset& period, int walled_axis) const {
  Mesh result = *this;
  for (int axis = 0; axis < layout.dim; ++axis) {
    if (axis == walled_axis) continue;
    result.cells[axis] = period[axis];
    result.walls[axis].fill(Wall::periodic);
  }
  return result;
}

Parameters Mesh::sizes(Parameters base) const {
  const double h = *std::max_element(spacing.begin(), spacing.begin() + layout.dim);
  base["h"] = h;
  for (int axis = 0; axis < 3; ++axis)
    base[std::string("h") + "xyz"[axis]] = axis < layout.dim ? spacing[axis] : h;
  return base;
}

}  // namespace modegrid::cells
