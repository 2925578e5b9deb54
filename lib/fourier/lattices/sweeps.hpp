#pragma once

#include <functional>
#include <vector>

#include "modegrid/cells/operations.hpp"
#include "modegrid/fourier/lattices/lattice.hpp"

namespace modegrid::lattices {

/// Turns residuals into the changes that a smoother makes.
using SweepAt = std::function<LinearMap(const Phases&)>;

/// `centre_ratio` is the centre of this grid's operator over that of the finest. The result throws
/// `Breakdown` at a frequency where the smoother is singular.
SweepAt sweep_symbol(const std::vector<cells::Operation>& operations, const cells::Mesh& mesh,
                     const Lattice& a, double centre_ratio);

}  // namespace modegrid::lattices
