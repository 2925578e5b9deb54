#pragma once

#include <array>

namespace modegrid {

/// Where a grid's unknowns lie in space.
struct Placement {
  std::array<double, 3> first{};
  std::array<double, 3> spacing{1, 1, 1};

  double coordinate(int axis, double index) const { return first[axis] + index * spacing[axis]; }
};

}  // namespace modegrid
