#pragma once

#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::fourier {

/// A smoother on one grid, frequency by frequency.
class SweepSymbol {
 public:
  SweepSymbol(const Operator& a, const Smoother& smoother);

  const Offset& period() const { return period_; }
  const SmootherSymbol& smoother() const { return smoother_; }
  Harmonics harmonics(const Frequency& theta) const { return {theta, period_, smoother_.radius()}; }
  Block operator_at(const Harmonics& harmonics) const { return a_(harmonics); }
  Block operator()(const Harmonics& harmonics) const { return smoother_(harmonics, a_(harmonics)); }

 private:
  Offset period_;
  Symbol a_;
  SmootherSymbol smoother_;
};

/// True if the coarse grid cannot represent `theta`; the edge counts as rough.
bool is_rough(const Frequency& theta, const Offset& coarsening);

/// r(Q S^sweeps)^(1/sweeps) on the harmonics of `theta`, where Q keeps the rough ones. If `theta`
/// is smooth, Q keeps `theta` instead. For a scalar symbol this is its modulus.
double amplification(const SweepSymbol& sweep, const Frequency& theta, const Offset& coarsening,
                     int sweeps);

/// Zhang's reduction factors: the largest r(Q S) over the blocks in which S couples a rough mode
/// with a smooth one, and over those in which it couples rough modes only.
struct ReductionFactors {
  double low = 0;
  double high = 0;
};
ReductionFactors reduction_factors(const Operator& a, const Smoother& smoother,
                                   const Sampling& sampling, const Offset& coarsening);

}  // namespace modegrid::fourier
