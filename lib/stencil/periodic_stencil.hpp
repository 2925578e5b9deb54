/// Stencils that repeat over a small cell: periodic coefficients, colours and systems.
#pragma once

#include <functional>
#include <vector>

#include "modegrid/stencil/stencil.hpp"

namespace modegrid {

/// One stencil for each point of a cell that tiles the infinite grid. For a system, the cell's
/// extent on the component axis is the number of unknowns, and equation `e` reaches unknown `v`
/// by an offset of `v - e` on that axis.
class PeriodicStencil {
 public:
  /// A constant scalar stencil.
  PeriodicStencil(const Stencil<double>& constant = Stencil<double>());
  PeriodicStencil(int dim, const Offset& period,
                  const std::function<Stencil<double>(const Offset&)>& at_point);

  /// The system whose equation `e` applies `blocks[e][v]` to unknown `v`.
  static PeriodicStencil system(const std::vector<std::vector<Stencil<double>>>& blocks);

  int dim() const { return dim_; }
  const Offset& period() const { return period_; }
  int components() const { return period_[kComponentAxis]; }
  bool is_constant_scalar() const { return period_ == kUnitBox; }
  const Stencil<double>& at(const Offset& point) const {
    return points_[flatten(point % period_, period_)];
  }

  int radius() const;
  /// The largest sum of absolute values in one stencil.
  double max_norm() const;

 private:
  int dim_;
  Offset period_;
  std::vector<Stencil<double>> points_;
};

PeriodicStencil operator+(const PeriodicStencil& a, const PeriodicStencil& b);
PeriodicStencil operator*(double factor, const PeriodicStencil& a);
PeriodicStencil operator*(const PeriodicStencil& a, const PeriodicStencil& b);
PeriodicStencil adjoint(const PeriodicStencil& a);
/// As for constant stencils.
PeriodicStencil galerkin(const PeriodicStencil& r, const PeriodicStencil& a,
                         const PeriodicStencil& p, const Offset& factor);

}  // namespace modegrid
