/// The multigrid solver: set up once, solve many times.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "modegrid/method/method.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid::solver {

/// Identity rows are eliminated, the unknowns of empty rows are 0, and each connected region whose
/// rows sum to zero gets the solution with zero mean. A solver owns work space: use one from one
/// thread at a time.
class Solver {
 public:
  /// Throws `Breakdown` if the method cannot apply to this matrix.
  Solver(const Operator& a, const Method& method);
  /// Uses `Method::robust`.
  explicit Solver(const Operator& a);
  Solver(Solver&&) noexcept;
  Solver& operator=(Solver&&) noexcept;
  ~Solver();

  /// Improves `x`, which holds the start and may be `b` itself. Throws `Error` for input that is
  /// not finite, for an incompatible right-hand side, and for CG on a nonsymmetric matrix.
  Result solve(std::span<const double> b, std::span<double> x, const Options& options = {});

  /// Takes new coefficients on a grid of the same size, as in time stepping, and keeps the method.
  /// If it throws, the solver still has the old ones.
  void update(const Operator& a);

  /// z = one cycle on A z = r, from zero.
  void precondition(std::span<const double> r, std::span<double> z);

  int grids() const;

 private:
  class Implementation;
  Implementation& implementation() const;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace modegrid::solver
