/// The fixed transfers as stencils on the fine grid, centred on a coarse point.
#pragma once

#include <optional>

#include "modegrid/method/method.hpp"

namespace modegrid {

/// Operator-dependent interpolation takes a coupling this much weaker than a diagonal one beside it
/// as a sign of a jump.
inline constexpr double kJumpRatio = 0.1;

/// The level's coarsening, with 1 on the axes that a `dim`-dimensional operator lacks.
Offset coarsening_in(const LevelMethod& level, int dim);

/// The share of a coarse value that each fine point around it receives.
Stencil<double> interpolation_weights(Prolongation kind, int dim, const Offset& factor);

/// The interpolation whose transpose, divided by the volume of a coarse cell, is this restriction.
std::optional<Prolongation> transposed_interpolation(const LevelMethod& level);

/// The weight of each fine value, for the restrictions that are no transposed interpolation.
Stencil<double> averaging_weights(Restriction kind, int dim, const Offset& factor);

bool is_cell_centred(const LevelMethod& level);

/// Throws unless the offset is the centre or a step along an axis, as merging faces needs.
void require_on_axes(const Offset& offset);

/// Throws if the level's parts do not go together, or do not exist for this operator.
void require_consistent(const LevelMethod& level, int dim, int components);

}  // namespace modegrid
