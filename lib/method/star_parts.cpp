#include "modegrid/method/star_parts.hpp"

#include <cmath>
#include <optional>

namespace modegrid {

std::optional<StarParts> StarParts::of(const Stencil<double>& stencil) {
  for (const auto& [offset, value] : stencil) {
    if (std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) > 1) return std::nullopt;
  }
  StarParts star{stencil.dim(), stencil[{}] < 0 ? -1.0 : 1.0};
  const double centre = star.reaction = std::abs(stencil[{}]);
  for (int axis = 0; axis < star.dim; ++axis) {
    const double before = star.sign * stencil[Offset::along(axis, -1)];
    const double after = star.sign * stencil[Offset::along(axis, 1)];
    star.diffusion[axis] = -(before + after) / 2;
    star.convection[axis] = (after - before) / 2;
    star.reaction += before + after;
  }
  if (std::abs(star.reaction) < 1e-14 * centre) star.reaction = 0;
  return star;
}

Stencil<double> StarParts::at(const Offset& stride) const {
  Stencil<double> stencil(dim, {{Offset{}, reaction}});
  for (int axis = 0; axis < dim; ++axis) {
    const double second = diffusion[axis] / (stride[axis] * stride[axis]);
    stencil.add({}, 2 * second);
    for (const int side : {-1, 1})
      stencil.add(Offset::along(axis, side), side * convection[axis] / stride[axis] - second);
  }
  return sign * stencil;
}

}  // namespace modegrid
