/// Fourier analysis of variable coefficients, by freezing them.
#pragma once
#include <vector>

#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

/// The smoothing factor of the frozen coefficients, on a sample of a grid's interior points.
struct FrozenMap {
  FrozenMap(const Problem& problem, const Smoother& smoother, const SmoothingRequest& request);

  /// Sample i lies at the grid point margin + step * unflatten(i, samples).
  Offset samples = kUnitBox;
  Offset step = kUnitBox;
  Offset margin;
  std::vector<double> factors;
  Offset worst_point;
  fourier::SmoothingFactors worst;
};

/// The frequencies of a problem that has formulas.
fourier::Sampling sampling_of(const Problem& problem, const Frequencies& frequencies,
                              const Progress& progress = {});

/// There, as at a side, the stencil is cut off and does not stand for the operator.
bool borders_inactive_cell(const StencilField& matrix, const Offset& point);

}  // namespace modegrid::analysis
