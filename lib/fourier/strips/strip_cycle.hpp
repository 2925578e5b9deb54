#pragma once

#include <functional>
#include <vector>

#include "modegrid/fourier/strips/strip.hpp"
#include "modegrid/fourier/strips/strip_smoother.hpp"

namespace modegrid::fourier {

/// The grids of a method on a strip, for any frequency along it.
class StripCycle {
 public:
  StripCycle(const Strip& strip, const Method& method);

  const StripLayout& layout() const { return levels_.front().layout; }

  /// Applies the cycle to an error. Empty where the last grid's operator is singular.
  std::function<void(StripVector&)> at(const Frequency& theta) const;

 private:
  struct Level {
    StripLayout layout;
    Offset stride;
    StripStencil a = {};
    StripSmoother pre = {};
    StripSmoother post = {};
    StripStencil restriction = {};
    StripStencil prolongation = {};
  };
  class Evaluated;

  Method method_;
  std::vector<Level> levels_;
  /// The unknowns of a point whose constants the operator annihilates.
  std::vector<int> floating_;
};

}  // namespace modegrid::fourier
