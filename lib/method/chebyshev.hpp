#pragma once

#include <vector>

#include "modegrid/method/smoother.hpp"

namespace modegrid {

/// The weights of the damped steps that make the polynomial. `bound` is Gershgorin's.
std::vector<double> chebyshev_weights(const Chebyshev& rule, double bound, int dim);

}  // namespace modegrid
