/// Stencil fields, their transfers and their smoothers, as sources of packed matrices. Each refers
/// to its arguments.
#pragma once

#include <optional>

#include "modegrid/method/smoother.hpp"
#include "modegrid/solver/packed/packed_rows.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::solver {

Packing packing_of(const Grid& grid);

/// With grids that are the same, `weights` is a plain matrix.
LineSource restriction_lines(const Coarsening& grids, const StencilField& weights);
LineSource interpolation_lines(const Coarsening& grids, const StencilField& weights);

/// The W of u += W (f - A u). Nothing unless the step relaxes points, all at once. A singular point
/// gets values that are not finite.
std::optional<LineSource> relaxation_lines(const StencilField& a, const Step& step);

}  // namespace modegrid::solver
