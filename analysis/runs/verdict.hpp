#pragma once

#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// Fills in the verdict and its explanation from the figures.
void judge(Check& check);

}  // namespace modegrid::analysis
