/// Runs on the periodic grid, where the solver must do exactly what Fourier analysis says.
#pragma once
#include "modegrid/runs/measurement.hpp"

namespace modegrid::analysis {

/// The factor on the torus whose waves are the sampled ones, without the blocks that the analysis
/// skips. Throws `Breakdown` if there is no such torus of a manageable size.
Measurement periodic_factor(const fourier::Operator& a, const Method& method,
                            const fourier::Sampling& sampling, const Patience& patience);

/// The largest difference between one sweep on a few waves and what the symbol says, in the middle
/// of the grid. On a torus the seam is closed.
double mode_error(const fourier::Operator& a, const Smoother& smoother, const Grid& grid);

}  // namespace modegrid::analysis
