/// Runs methods on PETSc. Only a program of its own links that, so the others start quickly.
#pragma once

#include "modegrid/runs/experiments.hpp"
#include "modegrid/runs/solve.hpp"

namespace modegrid::analysis {

/// Every rank must make the same calls.
class Engine {
 public:
  virtual ~Engine() = default;

  /// The first rank gets the whole solution, if `options` ask for a file or a figure of it.
  virtual Solution solve(const Options& options, const Parameters& varied) = 0;
  /// As `bounded_factor`.
  virtual Measurement measure(const Options& options, const Parameters& varied) = 0;
};

/// Null unless this program has PETSc.
Engine*& petsc_engine();

/// Null for the native solver. Throws if `--engine` names one that this program lacks.
Engine* chosen_engine(const Options& options);

}  // namespace modegrid::analysis
