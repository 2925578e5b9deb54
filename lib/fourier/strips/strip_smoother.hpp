#pragma once

#include <functional>
#include <vector>

#include "modegrid/fourier/strips/strip_matrix.hpp"

namespace modegrid::fourier {

/// Improves u for A u = f, where `a` is A at the same frequency.
using StripSweep = std::function<void(const StripMatrix& a, StripVector& u, const StripVector& f)>;

/// Makes the sweep for a frequency. Throws `Breakdown` where the smoother's M is singular.
using StripSmoother = std::function<StripSweep(const Frequency& theta)>;

/// `a` must have identity rows outside the strip. `splitting_scale` is as for `SmootherSymbol`.
StripSmoother strip_smoother(const Operator& a, const StripLayout& layout,
                             const std::vector<Step>& steps, double splitting_scale);

}  // namespace modegrid::fourier
