/// Smoothers, set up for one grid.
#pragma once

#include <vector>

#include "modegrid/base/memory.hpp"
#include "modegrid/method/method.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::solver {

class Sweep {
 public:
  Sweep() = default;
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  virtual ~Sweep() = default;

  /// Improves u for A u = f. `work` is scratch space of the same length.
  virtual void relax(View u, ConstView f, View work) = 0;
  /// The same for u = 0, whatever `u` holds.
  virtual void relax_from_zero(View u, ConstView f, View work) {
    clear(u);
    relax(u, f, work);
  }
  /// Replaces f by what `relax_from_zero` makes of it.
  virtual void solve_in_place(View f, View work) {
    if (spare_.empty()) spare_ = Buffer(std::ssize(f));
    copy(f, spare_);
    relax_from_zero(f, spare_, work);
  }

 private:
  Buffer spare_;
};

using SweepPointer = std::unique_ptr<Sweep>;

/// What an ordered sweep does on a periodic axis.
enum class Seam {
  /// It starts at the first point, as a solver would.
  kept,
  /// It has no first point: each point sees new values before it, across the seam too, and factors
  /// are those of the limit. That is what Fourier analysis assumes. It costs several passes.
  closed
};

/// `splitting_scale` is the centre of this grid's operator over that of the finest.
SweepPointer make_sweep(const Operator& a, const std::vector<Step>& steps,
                        double splitting_scale = 1, Seam seam = Seam::kept);

/// A relaxation through its matrix M, for those that cannot update u as they go.
SweepPointer make_split_relaxation(const StencilField& a, const Relaxation& rule, Seam seam);

/// Any relaxation, block by block. The other kernels are tested against this one.
SweepPointer make_block_relaxation(const StencilField& a, const Relaxation& rule);
/// The axis that must become x for `make_row_relaxation` to apply, if there is one.
std::optional<int> row_axis(const Grid& grid, const Relaxation& rule);
/// A relaxation whose blocks lie within rows, a whole row at a time.
SweepPointer make_row_relaxation(const StencilField& a, const Relaxation& rule);

/// Gauss-Seidel on all unknowns of a point at once, with x fastest. Null for any other rule.
SweepPointer make_collective_sweep(const StencilField& a, const Relaxation& rule);

/// A relaxation of the planes across z, each by `rule.cycles` multigrid cycles.
SweepPointer make_plane_cycles(const StencilField& a, const Relaxation& rule);

/// The factorisations run in the order +x+y+z.
SweepPointer make_incomplete_lu(const StencilField& a, const IncompleteLu& rule);
SweepPointer make_incomplete_block_lu(const StencilField& a);
/// The same where an axis is periodic.
SweepPointer make_periodic_lu(const StencilField& a, const IncompleteLu& rule, Seam seam);
SweepPointer make_seamless_block_lu(const StencilField& a);
/// The pattern of L and U together, sorted. Within the row it has no gaps.
std::vector<Offset> pattern_of(const StencilField& a, const IncompleteLu& rule);

SweepPointer make_multistage(const Operator& a, const Multistage& rule);
SweepPointer make_chebyshev(const StencilField& a, const Chebyshev& rule);

/// Runs the sweep that `build` makes for `a` with its axes turned.
SweepPointer make_turned(const StencilField& a, const Orientation& turn,
                         const std::function<SweepPointer(const StencilField&)>& build);

}  // namespace modegrid::solver
