/// An operator whose unknowns all lie at one point of each cell is a plain stencil.
#pragma once

#include "modegrid/cells/mesh.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::cells {

/// Whether it is real, and has all its unknowns at the vertices or all at the centres.
bool lies_on_points(const Operator& a);

/// The mesh whose cells are `stride` times as long. Their number is rounded up.
Mesh coarser(const Mesh& mesh, const Offset& stride);

/// Masked unknowns get rows with `masked_diagonal` alone.
StencilField stencil_field(const Operator& a, const Mesh& mesh, double masked_diagonal = 1);

/// On the infinite grid of every `stride`-th point. The coefficients must repeat.
PeriodicStencil periodic_stencil(const Operator& a, const Offset& stride = kUnitBox);

}  // namespace modegrid::cells
