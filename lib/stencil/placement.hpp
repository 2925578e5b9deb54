#pragma once

#include <array>
#include <vector>

namespace modegrid {

/// Where a grid's unknowns lie in space.
struct Placement {
  std::array<double, 3> first{};
  std::array<double, 3> spacing{1, 1, 1};

  /// On a stretched axis, the position of each unknown. `first` and `spacing` then only span the
  /// same range.
  std::array<std::vector<double>, 3> stretched = {};

  double coordinate(int axis, double index) const {
    return stretched[axis].empty() ? first[axis] + index * spacing[axis]
                                   : stretched[axis][static_cast<std::size_t>(index)];
  }
  bool is_even() const {
    return stretched[0].empty() && stretched[1].empty() && stretched[2].empty();
  }
};

}  // namespace modegrid
