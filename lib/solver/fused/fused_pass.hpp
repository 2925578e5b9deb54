/// One pass over a grid that corrects, smooths and restricts: what the fused kernels are told.
#pragma once

#include <vector>

#include "modegrid/stencil/offset.hpp"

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
  /// What the centre gains at the last point of each axis, where the wall may be nearer than a
  /// step.
  std::array<double, 3> end_centre{};
  /// The interpolation weight of the last point of each axis, if it follows the last coarse point.
  std::array<double, 3> end_weight{};
};

/// Relaxes the red points, whose colour is 0, or the black ones.
struct ColourSweep {
  int colour;
  double omega;
};

/// The pass computes in `Work`. If u and f are of a wider type `Data`, it forms their residual in
/// that type, works on the equation for the correction, and adds the result to u.
template <class Data, class Work>
struct FusedPass {
  Data* u = nullptr;
  const Data* f = nullptr;
  bool starts_from_zero = false;
  /// The correction to interpolate and add first, if any.
  const Work* coarse_u = nullptr;
  double correction_scale = 1;
  std::vector<ColourSweep> sweeps = {};
  /// Where the restricted residual goes at the end, if anywhere.
  Work* coarse_f = nullptr;
  double residual_scale = 1;
  /// To stay within the range of `Work`, the operator is divided by `unit`, and a correction to
  /// wider data is multiplied by `gain`.
  double unit = 1;
  double gain = 1;
};

/// One thread's part of a pass: it owns the slabs [first, last), and repeats its neighbours' work
/// on as many slabs beyond them as the pass reaches.
struct FusedStrip {
  int first = 0;
  int last = 0;
  /// The old values of u on the slabs that it reaches beyond its own, from slab `first_border` on.
  void* borders = nullptr;
  int first_border = 0;
  void* work = nullptr;
  /// Receives the squared residual norm of each slab.
  double* squares = nullptr;

  /// Where slab `k` lies among the borders.
  int border(int k) const { return k - first_border - (k < first ? 0 : last - first); }
};

/// A row as the kernels hold it: its even points, then its odd ones, each padded with zeros to
/// whole cache lines. Then each colour has unit stride, and no loop knows of the boundary.
template <class Work>
struct FusedLayout {
  static constexpr Index kLine = 64 / sizeof(Work);

  FusedLayout(const FusedShape& shape, int half_sweeps)
      : half(((shape.size[0] + 1) / 2 + kLine) / kLine * kLine),
        row(2 * half),
        slab(row * (shape.dim == 3 ? shape.size[1] + 2 : 1) + kLine),
        slots(half_sweeps + 3) {}

  /// Two rows of scratch, a slab of zeros, and the rings for u and f.
  Index bytes() const {
    return Index{sizeof(Work)} * (2 * row + 4 * kLine + (2 * slots + 1) * slab);
  }

  Index half;
  Index row;
  Index slab;
  Index slots;
};

void run_fused_strip(const FusedShape& shape, const FusedPass<double, double>& pass,
                     const FusedStrip& strip);
void run_fused_strip(const FusedShape& shape, const FusedPass<double, float>& pass,
                     const FusedStrip& strip);
void run_fused_strip(const FusedShape& shape, const FusedPass<float, float>& pass,
                     const FusedStrip& strip);

/// The sum of squares of f - A u on slab `k`, for a shape without `end_centre`.
double residual_squares(const FusedShape& shape, const double* u, const double* f, int k);

}  // namespace modegrid::solver
