#pragma once

#include "modegrid/stencil/stencil_field.hpp"

#include <vector>

namespace modegrid::solver {

/// A restriction adds up residuals, so neighbouring equations must be in the same units. These are
/// factors for the rows of a nonsymmetric matrix that make them so; none if they are already. A
/// jump in a coefficient is no change of units, and neither is convection. No equation may hold a
/// fixed unknown.
std::vector<double> row_weights(const StencilField& a);

/// The largest absolute row sum over the least, among the rows with couplings.
double row_size_range(const StencilField& a);

}  // namespace modegrid::solver
