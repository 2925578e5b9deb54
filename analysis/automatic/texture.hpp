/// What samples show of the coefficients of a stencil on the axes.
#pragma once

#include <array>
#include <vector>

#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::automatic {

/// The coupling along each axis.
using Strengths = std::array<double, 3>;

struct Texture {
  /// Geometric means over slices across each axis. They even out rough coefficients, and show
  /// stretching.
  std::vector<Strengths> slices;
  /// The mean change in the logarithm of the coefficient from one point to the next along each
  /// axis.
  std::array<double, 3> roughness{};
  /// The share of those steps over which it changes more than thirtyfold, and the share that end at
  /// a solid.
  double jumps = 0;
  double walls = 0;
  /// The mean share of convection in the couplings.
  double convection = 0;
};

Texture sample_texture(const StencilField& a);

}  // namespace modegrid::automatic
