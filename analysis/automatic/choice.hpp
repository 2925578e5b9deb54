#pragma once

#include "modegrid/solver/solver.hpp"

namespace modegrid::automatic {

struct Candidate {
  Method method = {};
  solver::Krylov krylov = solver::Krylov::none;
  /// The method as command-line options, without the Krylov method and the precision.
  std::vector<std::pair<std::string, std::string>> options = {};
  bool mixed_precision = false;
};

struct Choice {
  /// With rediscretisation added where the coefficients allow it.
  solver::Operator a;
  /// Fastest first, most robust last.
  std::vector<Candidate> candidates = {};
  std::string observation = {};
  /// Whether the robust candidates are there. A simple operator gets them only if it needs them.
  bool complete = false;
};

Choice choose(const StencilField& matrix);
/// Nothing unless the operator is constant diffusion along the axes, between Dirichlet walls.
std::optional<Choice> choose_for_star(const StencilField& matrix);
void add_robust_candidates(Choice& choice);

/// The constant stencil that the equation at `point` would be if it held everywhere.
PeriodicStencil frozen_at(const StencilField& matrix, Offset point);

}  // namespace modegrid::automatic
