#pragma once

#include <vector>

#include "modegrid/fourier/symbols/symbol.hpp"

namespace modegrid::fourier {

/// The error propagation of one sweep.
class SmootherSymbol {
 public:
  /// The symbol of one step, given the harmonics and the operator's symbol on them.
  using StepSymbol = std::function<Block(const Harmonics&, const Block& a)>;

  SmootherSymbol() = default;
  /// `splitting_scale` is the centre of this grid's operator over that of the finest.
  SmootherSymbol(const Operator& a, const Smoother& smoother, const Offset& period,
                 double splitting_scale = 1);

  Block operator()(const Harmonics& harmonics, const Block& a) const {
    return sweep_(harmonics, a);
  }
  /// The radius that `Harmonics` must cover for the operator and the smoother.
  int radius() const { return radius_; }
  /// Adds a warning if a factorisation needs more than `n` points to approach its limit.
  void warn_of_slow_limit(int n, std::vector<std::string>& warnings) const;

 private:
  StepSymbol sweep_;
  int radius_ = 0;
  Index points_needed_ = 0;
};

/// D^-1 A
PeriodicStencil with_unit_diagonal(const PeriodicStencil& a);

/// Those of T_k on [lower, upper], or of W_k on [0, upper]. `scaled` is D^-1 A.
std::vector<double> chebyshev_roots(const Chebyshev& rule, const PeriodicStencil& scaled);

}  // namespace modegrid::fourier
