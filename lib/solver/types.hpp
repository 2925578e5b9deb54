/// What the solver takes and returns.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// The matrix, and what else some methods need to know of it.
struct Operator {
  Operator(StencilField field) : matrix(std::move(field)) {}

  StencilField matrix;
  /// The mesh size, which only multistage smoothers use.
  double h = 1;
  /// The part of `matrix` that `multistage(freeze=...)` holds fixed.
  std::optional<StencilField> dissipation;
  /// The operator on a grid of every `stride`-th point, for `CoarseOperator::rediscretize`. Where
  /// it returns nothing, as when the grids do not nest, the Galerkin operator is used.
  std::function<std::optional<Operator>(const Grid& coarse, const Offset& stride)> rediscretize;
};

/// `orthomin` minimises the residual over the last two directions. `minres` needs a symmetric
/// matrix, and a symmetric and definite cycle.
enum class Krylov { none, cg, bicgstab, cgs, gmres, orthomin, minres };

/// What the tolerance applies to. The updates are those of the last sweep on the finest grid.
enum class StopRule {
  /// The 2-norm of the true residual, relative to that of the right-hand side.
  residual,
  /// The 2-norm of the updates, relative to that in the first sweep.
  update,
  /// The 2-norm of h * diagonal * update: the residuals that the sweep met (Zhang, 1997).
  sweep_residual,
  /// The largest update.
  max_update
};

struct Options {
  double tolerance = 1e-8;
  int max_iterations = 200;
  Krylov krylov = Krylov::none;
  StopRule stop = StopRule::residual;
  /// Start with a full-multigrid cycle, which counts as the first iteration.
  bool full_multigrid = false;
  /// Minimal residual smoothing on the finest grid.
  bool minimal_residual = false;
  /// Run the cycles in single precision, on residuals and a solution that stay in double. A level
  /// whose smoother has an order, or solves more than small blocks, stays in double precision,
  /// unless it merges faces.
  bool mixed_precision = false;
  /// The caller promises that x is zero on entry, which saves a pass over it.
  bool starts_from_zero = false;
  /// For a singular matrix: a share of the right-hand side up to this size that lies outside the
  /// range is removed. A larger one is an error.
  double allowed_incompatibility = 0;
  /// Called after each iteration with the relative residual. Return false to stop.
  std::function<bool(int iteration, double residual)> progress = {};
};

enum class Status { converged, iteration_limit, stalled, rounding_level, diverged, interrupted };

struct Result {
  Status status = Status::converged;
  int iterations = 0;
  /// Of the true residual of the returned solution.
  double relative_residual = 0;
  /// The quantity of the stop rule, at the start and after each iteration.
  std::vector<double> history;
  /// The share of the right-hand side that was removed as incompatible.
  double incompatibility = 0;
  /// Where rows differ more than tenfold in size: the relative residual with each row divided by
  /// its absolute sum. Convergence needs it within ten times the tolerance.
  std::optional<double> scaled_residual = {};
  /// At rounding level: the least relative change of each row that makes the solution exact.
  std::optional<double> backward_error = {};

  bool converged() const { return status == Status::converged; }
  /// The geometric mean of the reductions; nothing after no iteration.
  std::optional<double> mean_factor() const;
};

/// One grid of a hierarchy.
struct LevelInfo {
  Index unknowns = 0;
  /// What its kernels work on: "star", "faces", "packed", "aggregates", "blocks", "saddle",
  /// "stencils" or "shared rows".
  std::string storage;
  bool is_single = false;
  /// "exact" for a direct solve.
  std::string smoother = {};
  /// Of its matrix, transfers and vectors. Factorisations are left out.
  Index bytes = 0;
};

/// The status in words.
std::string describe(Status status);

}  // namespace modegrid::solver
