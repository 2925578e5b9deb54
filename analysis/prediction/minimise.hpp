#pragma once

#include <array>
#include <functional>
#include <vector>

namespace modegrid::analysis {

using Objective = std::function<double(const std::vector<double>&)>;

/// The least point that is found in a box, for an objective that need be neither smooth nor
/// convex. The objective is called from several threads.
std::vector<double> minimise(const Objective& objective,
                             const std::vector<std::array<double, 2>>& box);

}  // namespace modegrid::analysis
