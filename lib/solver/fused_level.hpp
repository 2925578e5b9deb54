/// The tuned path: red-black smoothing, residual and transfers in one pass over memory.
#pragma once

#include <optional>

#include "modegrid/method/method.hpp"
#include "modegrid/solver/coarsening.hpp"
#include "modegrid/stencil/memory.hpp"

namespace modegrid::solver {

/// A constant five- or seven-point stencil on a Dirichlet grid, seen as a stack of *slabs*: rows
/// in 2D and planes in 3D. Axis 0 runs along a row, 1 across a slab and 2 through the stack.
struct FusedShape {
  int dim = 2;
  std::array<int, 3> size{};
  std::array<int, 3> coarse_size{};
  std::array<bool, 3> coarsened{};
  double centre = 0;
  /// The couplings to the previous and the next point on each axis.
  std::array<std::array<double, 2>, 3> coupling{};
};

/// What one pass does, in this order.
struct FusedPass {
  bool starts_from_zero = false;
  /// The correction to interpolate and add, if any.
  const double* coarse_u = nullptr;
  double correction_scale = 1;
  /// One weight for each half-sweep, red and black in turn.
  std::vector<double> omegas = {};
  /// Where the restricted residual goes, if anywhere.
  double* coarse_f = nullptr;
  double residual_scale = 1;
};

/// One thread's part of a pass: it owns the slabs [first, last), and repeats its neighbours' work
/// on as many slabs beyond them as the pass reaches.
struct FusedStrip {
  int first = 0;
  int last = 0;
  /// The old values of the `reach` slabs before `first`, then of those from `last` on.
  const double* borders = nullptr;
  int reach = 0;
  double* work = nullptr;
  /// Receives the squared residual norm of each slab.
  double* squares = nullptr;
};

Index fused_work_size(const FusedShape& shape, int half_sweeps);
void run_fused_strip(const FusedShape& shape, const FusedPass& pass, const FusedStrip& strip,
                     double* u, const double* f);

class FusedLevel {
 public:
  /// Nothing unless the operator, the grids and the method are all of the kind that is fused.
  static std::optional<FusedLevel> match(const StencilField& a, const Coarsening& grids,
                                         const LevelMethod& level);

  /// Pre-smooths and restricts the residual, whose 2-norm it returns.
  double descend(View u, ConstView f, View coarse_f, bool from_zero) {
    return run(u, f, {}, coarse_f, from_zero);
  }
  /// Adds the correction and post-smooths.
  void ascend(View u, ConstView f, ConstView coarse_u) { run(u, f, coarse_u, {}, false); }
  /// `ascend`, and `descend` of the next cycle, in a single pass.
  double turn(View u, ConstView f, ConstView coarse_u, View coarse_f) {
    return run(u, f, coarse_u, coarse_f, false);
  }

 private:
  double run(View u, ConstView f, ConstView coarse_u, View coarse_f, bool from_zero);

  FusedShape shape_;
  std::vector<double> pre_;
  std::vector<double> post_;
  double residual_scale_ = 1;
  double correction_scale_ = 1;
  std::vector<Buffer> work_;
  std::vector<Buffer> borders_;
};

}  // namespace modegrid::solver
