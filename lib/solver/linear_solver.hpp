/// The solver for any linear problem: set up once, solve or precondition many times.
#pragma once

#include <complex>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "modegrid/solver/plan.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid {

class Problem;
namespace solver {
class Source;
class Succession;
}  // namespace solver

/// Vectors are ordered as `Solution::u`, and b is the right-hand side of the matrix, with the
/// boundary values in it. If the plan leaves the method open, it chooses one, and moves to more
/// robust ones as they fail. A solver owns work space: use one from one thread at a time.
class LinearSolver {
 public:
  using Complex = std::complex<double>;

  /// These and `update` need the target `modegrid::core`. They throw `Breakdown` if the method
  /// cannot apply.
  explicit LinearSolver(const Problem& problem, const Plan& plan = {});
  explicit LinearSolver(const StencilField& matrix, const Plan& plan = {});
  LinearSolver(LinearSolver&&) noexcept;
  LinearSolver& operator=(LinearSolver&&) noexcept;
  ~LinearSolver();

  /// Improves `x`, which holds the start and may be `b` itself. The plan says how to iterate,
  /// wherever `options` do not. A complex problem needs complex vectors, and a real one takes both.
  solver::Result solve(std::span<const double> b, std::span<double> x,
                       const solver::Options& options = {});
  solver::Result solve(std::span<const Complex> b, std::span<Complex> x,
                       const solver::Options& options = {});

  /// z = one cycle on A z = r, from zero, in the plan's precision. If the method was left open, the
  /// cycle is symmetric wherever the matrix is symmetric and definite.
  void apply(std::span<const double> r, std::span<double> z);
  void apply(std::span<const Complex> r, std::span<Complex> z);

  /// Takes new coefficients on a grid of the same size, as in time stepping. The method and its
  /// memory are kept if they are like the old ones. If it throws, the solver still has the old
  /// ones.
  void update(const Problem& problem);
  void update(const StencilField& matrix);

  /// Finest first.
  std::vector<solver::LevelInfo> levels() const;
  /// With the open parts filled in.
  const Plan& plan() const;
  /// Why the method was chosen, if it was left open. Then each change of method, and any part of
  /// the plan that has no effect.
  const std::vector<std::string>& notes() const;
  Index size() const;
  bool is_complex() const;

  /// For modegrid's own use.
  LinearSolver(std::unique_ptr<solver::Source> source, const Plan& plan);
  solver::Succession& succession() const;

 private:
  std::unique_ptr<solver::Succession> succession_;
};

}  // namespace modegrid
