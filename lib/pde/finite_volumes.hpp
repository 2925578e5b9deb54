#pragma once

#include "modegrid/pde/operator.hpp"

#include <array>
#include <optional>
#include <vector>
/// Diffusion in conservation form, and stretched axes.

namespace modegrid::pde {

/// For each stretched axis: where a point lies, as a formula in the coordinate of an even grid. All
/// other formulas here are in those even coordinates.
using Stretching = std::array<std::optional<Expression>, 3>;

struct Medium {
  /// The coefficient of the flux along each axis.
  std::vector<Expression> coefficients;
  /// Whether they are constant in the cell around each unknown.
  bool is_cellwise = false;
};

/// -div(a grad u), times the size of each control volume over that on the even grid.
Stencil<Expression> finite_volumes(const Medium& medium, const Stretching& stretching = {});

/// That ratio of sizes.
Expression relative_volume(const Stretching& stretching);

/// A formula in positions, in even coordinates.
Expression at_positions(const Expression& formula, const Stretching& stretching);

/// The same for a stencil in hx, hy and hz, times the relative volume. Each coupling along a
/// stretched axis is divided by its own step, which keeps upwind schemes upwind and diffusion
/// symmetric.
Stencil<Expression> stretched(const Stencil<Expression>& stencil, const Stretching& stretching);

}  // namespace modegrid::pde
