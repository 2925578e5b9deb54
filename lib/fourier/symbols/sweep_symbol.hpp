#pragma once

#include <memory>

#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::fourier {

/// A smoother on one grid, frequency by frequency.
class SweepSymbol {
 public:
  using At = std::function<Block(const Harmonics&)>;

  SweepSymbol(const Operator& a, const Smoother& smoother);
  SweepSymbol(int dim, const Offset& period, At at)
      : dim_(dim), period_(period), at_(std::move(at)) {}

  int dim() const { return dim_; }
  const Offset& period() const { return period_; }
  Harmonics harmonics(const Frequency& theta) const {
    return {theta, period_, smoother_ ? smoother_->radius() : 0};
  }
  Block operator()(const Harmonics& harmonics) const { return at_(harmonics); }
  void warn_of_slow_limit(int n, std::vector<std::string>& warnings) const {
    if (smoother_) smoother_->warn_of_slow_limit(n, warnings);
  }

 private:
  int dim_;
  Offset period_;
  std::shared_ptr<const SmootherSymbol> smoother_;
  At at_;
};

/// All but the h-ellipticity, which needs the operator.
SmoothingFactors smoothing_factors(const SweepSymbol& sweep, const Sampling& sampling, int sweeps,
                                   const Offset& coarsening);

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
