#pragma once

#include "modegrid/method/method.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::solver {

/// The transfers that a level's method asks for, on real grids with boundaries.
struct Transfers {
  Transfers(const Coarsening& coarsening, const StencilField& a, const LevelMethod& level);

  Coarsening grids;
  StencilField prolongation;
  /// R is `restriction_scale` times these weights, so that they can be those of P.
  StencilField restriction;
  double restriction_scale = 1;
};

StencilField fixed_interpolation(const Coarsening& grids, Prolongation kind);

/// Each fine point satisfies its own equation, after the stencil is summed across the axes on
/// which the point lies on a coarse line (Alcouffe, Brandt, Dendy and Painter, 1981).
StencilField operator_dependent_interpolation(const Coarsening& grids, const StencilField& a);

/// Reusken's approximate Schur complement.
StencilField schur_operator(const Coarsening& grids, const StencilField& a);

/// `CoarseOperator::faces`, in double precision.
StencilField merged_faces(const Coarsening& grids, StencilField a);

}  // namespace modegrid::solver
