#pragma once

#include "modegrid/stencil/stencil_field.hpp"

#include <optional>
#include <vector>
/// Which axes can be coarsened, level by level, so that the smoother leaves a smooth error along
/// them.

namespace modegrid::automatic {

struct CoarseningStep {
  Offset factor;
  enum class Smoothing { usual, lines, planes };
  /// Where no axis is strong everywhere, a 2D grid has the lines of both axes solved. A 3D grid is
  /// coarsened along one axis, and has the planes across it solved.
  Smoothing smoothing = Smoothing::usual;
};

/// Finest first, down to `coarsest` points an axis. Empty if full coarsening serves all the way.
std::vector<CoarseningStep> coarsening_steps(const StencilField& matrix, int coarsest);

}  // namespace modegrid::automatic
