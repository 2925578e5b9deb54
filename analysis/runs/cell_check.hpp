#pragma once

#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// As `check`, with the prediction from the engine for lattices.
Check cell_check(const Problem& problem, Method method, const Frequencies& frequencies,
                 const Progress& progress);

}  // namespace modegrid::analysis
