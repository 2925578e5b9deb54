#pragma once

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/row_kernels.hpp"
#include "modegrid/solver/smoothers/sweep.hpp"

namespace modegrid::solver {

/// u += M^-1 (f - A u) by one pass up the rows and one down. The residual is formed on the way up,
/// and u is updated on the way down.
class FactoredSweep : public Sweep {
 public:
  explicit FactoredSweep(const StencilField& a) : a_(a) {}

  void relax(View u, ConstView f, View work) final {
    const Index nx = a_.grid().size[0];
    if (thread_count() > 1) {
      // The solves are sequential, but the rest need not wait for them.
      a_.residual(u, f, work);
      solve_in_place(work, {});
      return add(1, work, u);
    }
    for (Index row = 0; row < a_.grid().rows(); ++row) {
      a_.on_row(row, u, &f[row * nx], -1, &work[row * nx]);
      forward(row, work, work);
    }
    for (Index row = a_.grid().rows() - 1; row >= 0; --row) {
      backward(row, work);
      scale_add(nx, 1, &work[row * nx], 1, &u[row * nx]);
    }
  }

  void relax_from_zero(View u, ConstView f, View /*work*/) final {
    for (Index row = 0; row < a_.grid().rows(); ++row) forward(row, f, u);
    for (Index row = a_.grid().rows() - 1; row >= 0; --row) backward(row, u);
  }

  void solve_in_place(View f, View work) final { relax_from_zero(f, f, work); }

 protected:
  const StencilField& matrix() const { return a_.field(); }

 private:
  /// One row of the solve with the lower factor; `residual` may be `y`.
  virtual void forward(Index row, ConstView residual, View y) = 0;
  /// One row of the solve with the upper factor.
  virtual void backward(Index row, View y) = 0;

  RowOperator a_;
};

}  // namespace modegrid::solver
