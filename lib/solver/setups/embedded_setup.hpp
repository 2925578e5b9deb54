#pragma once

#include <memory>
#include <vector>

#include "modegrid/solver/setups/setup.hpp"

namespace modegrid::solver {

/// For vectors whose entry i lies at `places[i]` among the `size` unknowns of `inner`.
std::unique_ptr<Setup> embedded_setup(std::unique_ptr<Setup> inner, std::vector<Index> places,
                                      Index size);

}  // namespace modegrid::solver
