/// Transfers and coarse operators on the infinite grid.
#pragma once

#include <functional>

#include "modegrid/fourier/analysis.hpp"

namespace modegrid::fourier {

/// Fine-grid stencils: R is applied before sampling, P after filling the other points with zeros.
struct TransferStencils {
  PeriodicStencil restriction;
  PeriodicStencil prolongation;
};

/// Adapts the interpolation of the infinite grid, of the given kind, to the walls of a strip.
using AtWalls = std::function<PeriodicStencil(const PeriodicStencil&, Prolongation)>;
inline PeriodicStencil without_walls(const PeriodicStencil& p, Prolongation /*kind*/) { return p; }

TransferStencils transfer_stencils(const PeriodicStencil& a, const LevelMethod& level,
                                   const AtWalls& at_walls = without_walls);

/// The operator of the next grid, which holds every `stride`-th point of the `finest`.
Operator coarse_operator(const Operator& finest, const Operator& fine,
                         const TransferStencils& transfers, const LevelMethod& level,
                         const Offset& stride, const AtWalls& at_walls = without_walls);

}  // namespace modegrid::fourier
