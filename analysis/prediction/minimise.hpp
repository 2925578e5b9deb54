#pragma once

#include <array>
#include <functional>
#include <vector>

namespace modegrid::analysis {

using Objective = std::function<double(const std::vector<double>&)>;

using Box = std::vector<std::array<double, 2>>;

struct Sample {
  double value;
  std::vector<double> point;
};

/// The least point that is found near `start`, for an objective that need be neither smooth nor
/// convex; on a line, anywhere. The first step and the tolerance are shares of the box. The
/// objective is called from several threads.
Sample minimise(const Objective& objective, const Box& box, Sample start, double step,
                double tolerance);

}  // namespace modegrid::analysis
