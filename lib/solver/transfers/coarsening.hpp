/// Two nested grids, and the transfers between them.
#pragma once

#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::solver {

/// Transfers are stencil fields on the coarse grid whose offsets count fine steps: the weight
/// between a coarse point and each fine point around it. One field serves as R, or as P = R^T.
struct Coarsening {
  Coarsening(const Grid& fine_grid, const Offset& factors, bool cell_centred = false);

  /// The fine point of a coarse point. On a periodic axis the coarse point may lie outside.
  Offset fine_point(const Offset& point) const;

  /// The coarse row that lies on the fine row through `point`, or -1.
  Index coarse_row_at(const Offset& point) const;

  /// out[I] += weights[I] * fine_row[the fine point of I, plus `dx`], along one coarse row.
  void gather(const double* weights, const double* fine_row, int dx, double* out) const;
  /// coarse = scale * R fine
  void restrict_to(const StencilField& r, double scale, ConstView fine_values,
                   View coarse_values) const;
  /// fine += scale * P coarse
  void interpolate(const StencilField& p, double scale, ConstView coarse_values,
                   View fine_values) const;

  Grid fine;
  Grid coarse;
  Offset factor;
  /// The fine point of the first coarse point.
  Offset first;
};

/// scale * R A P
StencilField galerkin_product(const Coarsening& grids, const StencilField& r, const StencilField& a,
                              const StencilField& p, double scale);

/// The factors, less the axes that have run out of points. An axis without walls keeps two, unless
/// semi-coarsening is to go on `to_the_end`.
Offset possible_coarsening(const Grid& grid, Offset factor, bool to_the_end);

}  // namespace modegrid::solver
