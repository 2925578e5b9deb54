#pragma once

#include "modegrid/fourier/analysis.hpp"

namespace modegrid::fourier {

/// How well the coarse operator stands in for the exact Schur complement (Reusken, 1995).
struct SchurFactors {
  /// The exact complement's symbol over the coarse operator's, at every sampled frequency.
  std::vector<Complex> spectrum;
  /// The scaling 2 / (min Re + max Re).
  double shift = 0;
  /// max |1 - shift * lambda|
  double rho = 0;
  /// max |lambda| / min |lambda|
  double condition = 0;
};

/// The frequencies are pi k / n, as in the paper: twice as dense as those of the other analyses.
SchurFactors schur_factors(const Operator& a, const Method& method, const Sampling& sampling);

}  // namespace modegrid::fourier
