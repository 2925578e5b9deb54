/// Solves a matrix with no knowledge of multigrid.
#pragma once

#include "modegrid/automatic/plan.hpp"
#include "modegrid/solver/solver.hpp"

namespace modegrid {

/// Chooses a method from the coefficients, and moves to a more robust one if convergence is poor.
/// A method that worked is kept for later right-hand sides.
class BlackBox {
 public:
  explicit BlackBox(const StencilField& matrix);
  BlackBox(BlackBox&&) noexcept;
  BlackBox& operator=(BlackBox&&) noexcept;
  ~BlackBox();

  /// As `solver::Solver::solve`. Unless `options` name a Krylov method, the box chooses one,
  /// and the precision of the cycles.
  solver::Result solve(std::span<const double> b, std::span<double> x,
                       const solver::Options& options = {});
  /// The same, with exactly the Krylov method and the precision of `options`.
  solver::Result solve_as_given(std::span<const double> b, std::span<double> x,
                                const solver::Options& options);

  /// Takes new coefficients on a grid of the same size, as in time stepping. The method and its
  /// memory are kept if they are like the old ones. If it throws, the box still has the old ones.
  void update(const StencilField& matrix);

  /// The plan in use.
  const Plan& plan() const;
  /// The same, as options of `modegrid solve`.
  const std::string& method() const;
  /// What it saw in the coefficients, and then each change of method, in words.
  const std::vector<std::string>& notes() const;

 private:
  class Implementation;
  Implementation& implementation() const;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace modegrid
