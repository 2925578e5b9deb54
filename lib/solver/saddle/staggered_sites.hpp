#pragma once

#include <optional>

#include "modegrid/solver/saddle/saddle_parts.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::solver {

/// Where the velocities of a marker-and-cell matrix lie, read off its gradient: each joins two
/// pressures, whose numbers differ by the stride of its axis. Nothing for any other matrix.
std::optional<Sites> staggered_sites(const SaddleParts& parts);

}  // namespace modegrid::solver
