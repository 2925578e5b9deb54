/// Incomplete factorisations far from the boundary, where their recursions have settled.
#pragma once

#include "modegrid/method/smoother.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"

namespace modegrid::fourier {

/// M = lower * middle^-1 * upper.
struct FactorisationLimit {
  PeriodicStencil lower;
  PeriodicStencil middle;
  PeriodicStencil upper;
  /// The steps of the recursion, and so the grid points, that it takes to come near the limit.
  Index points_needed = 0;
};

/// Both throw `Breakdown` at a zero pivot, or where there is no limit.
FactorisationLimit factorisation_limit(const PeriodicStencil& a, const IncompleteLu& rule);
FactorisationLimit factorisation_limit(const PeriodicStencil& a, const IncompleteBlockLu& rule);

}  // namespace modegrid::fourier
