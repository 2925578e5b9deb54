/// Constant stencils on the axes alone, between walls that need not be a whole step away.
#pragma once

#include <optional>

#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// What the centre gains at the last point of `axis`: diffusion to the wall grows as the
/// interval shrinks, and convection does not, as with linear finite elements.
double end_centre(const Grid& grid, const Stencil<double>& star, int axis);

/// The grid's low walls must be a step away.
StencilField star_field(const Grid& grid, const Stencil<double>& star);

/// The stencil of which `a` is the `star_field`, if there is one.
std::optional<Stencil<double>> as_star(const StencilField& a);

/// The stencil that every point of a scalar field has, if they all have the same.
std::optional<Stencil<double>> as_constant(const StencilField& a);

}  // namespace modegrid::solver
