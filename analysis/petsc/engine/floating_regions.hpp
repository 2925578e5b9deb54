#pragma once

#include "modegrid/petsc/engine/session.hpp"

namespace modegrid::petsc {

/// The connected sets of free unknowns on which a constant lies in the null space, across all
/// ranks.
class FloatingRegions {
 public:
  FloatingRegions(Mat a, Vec free);

  bool any() const { return any_; }
  /// Whether the same constants span what lies outside the range.
  bool are_symmetric() const;
  /// Removes the mean of each region, and returns the 2-norm of what went.
  double remove_from(Vec v) const;

 private:
  /// Each member gets the sum over its region, and all others 0.
  Vector sums_of(Vec v) const;

  Mat a_;
  bool any_ = false;
  /// From a region's first unknown to each member.
  Owned<VecScatter, VecScatterDestroy> spread_;
  /// 1 / size for a member, and else 0.
  Vector shares_;
};

}  // namespace modegrid::petsc
