/// Transfers and coarse operators on the infinite grid.
#pragma once

#include "modegrid/fourier/analysis.hpp"

namespace modegrid::fourier {

/// Fine-grid stencils: R is applied before sampling, P after filling the other points with zeros.
struct TransferStencils {
  PeriodicStencil restriction;
  PeriodicStencil prolongation;
};

TransferStencils transfer_stencils(const PeriodicStencil& a, const LevelMethod& level);

/// The operator of the next grid, which holds every `stride`-th point of the `finest`.
Operator coarse_operator(const Operator& finest, const Operator& fine,
                         const TransferStencils& transfers, const LevelMethod& level,
                         const Offset& stride);

}  // namespace modegrid::fourier
