#pragma once

#include "modegrid/solver/cycles/hierarchy.hpp"

namespace modegrid::solver {

/// Chained cycles on the fused levels of a hierarchy, in single precision. Each works on the
/// residual of u, which is formed in double precision and scaled to about one.
class MixedCycles {
 public:
  static bool apply_to(const Hierarchy& hierarchy) {
    return hierarchy.can_chain_cycles() && hierarchy.finest().fused->can_correct();
  }
  MixedCycles(Hierarchy& hierarchy, View u, ConstView f);

  void start(bool from_zero, double residual_norm);
  /// Returns the residual norm, as single precision estimates it.
  double next();

 private:
  void run_finest(FusedPass<double, float> pass);
  void solve_below(std::size_t depth, Cycle kind);

  Hierarchy& hierarchy_;
  View u_;
  ConstView f_;
  double unit_;
  double gain_ = 1;
  double residual_norm_ = 0;

  /// u and f on each coarse grid.
  std::vector<std::array<float*, 2>> vectors_;
};

}  // namespace modegrid::solver
