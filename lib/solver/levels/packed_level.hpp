/// Levels on the packed kernels.
#pragma once

#include "modegrid/solver/levels/level.hpp"

namespace modegrid::solver {

/// Null unless each step of the level is a product with a matrix that can be packed.
std::unique_ptr<Level> packed_level(const std::shared_ptr<LevelOperators>& operators,
                                    const Method& method, int depth);

}  // namespace modegrid::solver
