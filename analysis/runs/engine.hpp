/// Runs methods on PETSc. Only a program of its own links that, so the others start quickly.
#pragma once
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// Every rank must make the same calls.
class Engine {
 public:
  virtual ~Engine() = default;
  virtual int ranks() const = 0;
  /// With `gathers`, the first rank gets the whole solution.
  virtual Solution solve(const Problem& problem, const SolveRequest& request, bool gathers) = 0;
  /// As `bounded_factor`.
  virtual Measurement measure(const Problem& problem, const Method& method) = 0;
};

/// Null unless this program has PETSc.
Engine*& petsc_engine();

/// As `check`. The run with boundaries is the engine's, unless that is null.
Check check_on(Engine* engine, const Problem& problem, Method method,
               const Frequencies& frequencies, const Progress& progress);

}  // namespace modegrid::analysis
