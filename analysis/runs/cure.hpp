#pragma once

#include <optional>
#include <utility>

#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

enum class Change { coarse_operator, interpolation, cycle, damping, sweeps };

/// Tries simple changes to the method on the problem, the simplest first. One is a cure if it
/// converges, and takes at most half the cycles of `factor`, or meets the `hoped` one.
std::optional<std::pair<Change, Check::Cure>> find_cure(const Problem& problem,
                                                        const Method& method, double factor,
                                                        double hoped, const Progress& progress);

}  // namespace modegrid::analysis
