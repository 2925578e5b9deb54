/// Runs methods on PETSc. Only a program of its own links that, so the others start quickly.
#pragma once
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

/// Every rank must make the same calls.
class Engine {
 public:
  /// Its vector holds the unknowns from `first` on.
  struct SharedSolution {
    Solution solution;
    Index first;
  };

  virtual ~Engine() = default;
  virtual int ranks() const = 0;
  virtual int rank() const = 0;
  /// Runs work that may throw on some ranks alone, and then throws on all or on none.
  virtual void together(const std::function<void()>& work) = 0;
  /// With `gathers`, the first rank gets the whole solution.
  virtual SharedSolution solve(const Problem& problem, const SolveRequest& request,
                               bool gathers) = 0;
  /// As `bounded_factor`.
  virtual Measurement measure(const Problem& problem, const Method& method) = 0;
};

/// Null unless this program has PETSc.
Engine*& petsc_engine();

/// The first of so many layers or nodes that a rank takes for aggregates, and one past its last.
inline std::array<Index, 2> share_of(Index count, int rank, int ranks) {
  return {count * rank / ranks, count * (rank + 1) / ranks};
}

/// Whether each rank can assemble its own layers of the last axis, and nothing else.
bool splits_into_layers(const Problem& problem);

/// As `check`. The run with boundaries is the engine's, unless that is null.
Check check_on(Engine* engine, const Problem& problem, Method method,
               const Frequencies& frequencies, const Progress& progress);

}  // namespace modegrid::analysis
