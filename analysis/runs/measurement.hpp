/// Measures how fast the real solver reduces an error.
#pragma once
#include <functional>
#include <optional>

#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/cycles/cycles.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"

namespace modegrid::analysis {

/// What can be done to an error whose right-hand side is zero.
struct ErrorIteration {
  /// Scales it to norm 1, and returns its norm before.
  std::function<double()> normalise;
  std::function<double()> residual_norm;
  std::function<void()> cycle;
  /// If given, tries to replace it by the slowest mode, whose factor is at least the argument.
  std::function<bool(double)> isolate = {};
};

struct Patience {
  int most_cycles = 1000;
  /// A reduction that seems settled but misses this may be a plateau, so the run goes on longer
  /// before it counts.
  std::optional<double> expected = {};
  /// Whether to go on, ten times as long at most, until eight digits are gained.
  bool to_tolerance = false;
  /// Says that the cycle has no long transients, as on a torus, so that a slow mode is a true one.
  bool is_nearly_normal = false;
  Progress progress = {};
};

/// Cycles until the reduction has settled.
Measurement settled_factor(const ErrorIteration& iteration, const Patience& patience);

/// The same from a seeded random error. `project` removes from the error what should not count.
Measurement asymptotic_factor(solver::Hierarchy& hierarchy,
                              const std::function<void(solver::View)>& project,
                              const Patience& patience);

/// The same on a grid with boundaries: identity rows and constants in the null space do not count.
Measurement bounded_factor(const solver::Operator& a, const Method& method,
                           const Patience& patience, const solver::Fidelity& fidelity = {});

Measurement bounded_factor(solver::Cycles& cycles, const Patience& patience,
                           const std::function<void(solver::View)>& project = {});

/// Precise enough to show a factor of this size to a thousandth.
solver::Fidelity fidelity_for(double factor, solver::Seam seam);

}  // namespace modegrid::analysis
