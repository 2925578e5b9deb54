/// Predicts a cycle on variable coefficients, from those around one place.
#pragma once
#include <utility>

#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

/// What the Fourier engine is asked, with the transfers and coarse operators that the solver runs.
struct LocalAnalysis {
  fourier::CycleFactors factors() const { return fourier::cycle_factors(a, method, sampling); }

  fourier::Operator a;
  Method method;
  fourier::Sampling sampling;
  Offset point;
  /// Whether `a` holds a window of coefficients around the point, and not that point's alone.
  bool is_window = false;
  /// Whether the problem has a jump anywhere.
  bool has_jump = false;
};

LocalAnalysis frozen_analysis(const Problem& problem, const Method& method, const Offset& point,
                              const Frequencies& frequencies = {});

/// The slower of the places that matter: where smoothing is worst, and the sharpest jump. Near a
/// jump no single row stands for the operator, so a window around it is repeated, in mirror images.
std::pair<LocalAnalysis, fourier::CycleFactors> slowest_place(const Problem& problem,
                                                              const Method& method,
                                                              const Offset& worst_smoothing,
                                                              const Frequencies& frequencies = {});

}  // namespace modegrid::analysis
