#pragma once

#include <functional>

#include "modegrid/method/smoother.hpp"

namespace modegrid {

/// Visits every step, also those inside `Damped`.
void for_each_step(const std::vector<Step>& steps, const std::function<void(const Step&)>& visit);

/// The period of all colours and blocks.
Offset period_of(const Smoother& smoother);

/// True if some step needs a first point, so that a periodic grid cannot run it exactly.
bool has_sweep_order(const Smoother& smoother);

/// The step, if it relaxes single points and distributes nothing; null otherwise.
const Relaxation* as_point_relaxation(const Step& step);

bool freezes_dissipation(const Smoother& smoother);

/// The change of axes under which a lexicographic `order` becomes +x+y+z.
struct Orientation {
  /// New axis `k` is old axis `axis[k]`, reversed if `sign[k]` is negative.
  Offset axis{0, 1, 2, 3};
  Offset sign = kUnitBox;

  static Orientation of(const Order& order);
  Offset to_new(const Offset& offset) const;
  Offset to_old(const Offset& offset) const;
  friend bool operator==(const Orientation&, const Orientation&) = default;
};

}  // namespace modegrid
