/// Extreme eigenvalues of a formula, from its products with vectors.
#pragma once

#include <optional>
#include <vector>

#include "modegrid/algebra/grids/run.hpp"

namespace modegrid::algebra {

/// The largest or the least modulus. Nothing if Arnoldi's method does not settle.
std::optional<double> measured_modulus(const GridMap& map, bool largest);

/// The map plus one of this norm that has no structure.
GridMap perturbed(const GridMap& map, double size);

/// The norm of a random vector after 0, 1, 2... applications, until it has lost 12 digits.
std::vector<double> history_of(const GridMap& map, int most);

}  // namespace modegrid::algebra
