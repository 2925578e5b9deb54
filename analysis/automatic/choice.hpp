#pragma once

#include <optional>
#include <vector>

#include "modegrid/solver/matrix/reduced_system.hpp"
#include "modegrid/solver/plan.hpp"
#include "modegrid/solver/setups/aggregate_setup.hpp"

namespace modegrid::automatic {

using solver::Choice;

Choice choose(const solver::ReducedSystem& system);
/// Nothing unless the operator is constant diffusion along the axes, between Dirichlet walls.
std::optional<Choice> choose_for_star(const StencilField& matrix);
/// Nothing unless the operator is diffusion and upwind convection along the axes, with any
/// coefficients that relaxation of points, or of the lines of one axis, can smooth.
std::optional<Choice> choose_for_faces(const solver::ReducedSystem& system);

/// Aggregates, with the Krylov method and the precision that suit the matrix.
Plan aggregated_plan(const solver::ReducedEquations& system);
/// For a system that is definite, or has a pressure.
Choice choose_aggregates(solver::Aggregation kind);
Choice choose_without_grid(const solver::ReducedEquations& system, const Sites& sites);
void add_robust_candidates(const solver::ReducedSystem& system, Choice& choice);

/// The constant stencil that the equation at `point` would be if it held everywhere.
PeriodicStencil frozen_at(const StencilField& matrix, Offset point);

/// The cycle on aggregates for where it must be a linear operator.
Method linear_aggregates(bool is_symmetric, bool is_system);

}  // namespace modegrid::automatic
