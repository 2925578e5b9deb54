/// A whole multigrid method as plain data.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/method/smoother.hpp"

namespace modegrid {

/// `adaptive` revisits a grid until its residual has fallen enough, at most twice.
/// `k` combines its two visits to a grid as two steps of a Krylov method would; it needs
/// aggregates.
enum class Cycle { v, w, f, adaptive, k };

/// `rescale` needs no formula: it splits a constant stencil on the axes into diffusion, convection
/// and reaction, and scales each with the mesh size.
/// `faces` merges pairs of cells like a network of resistors, so a stencil on the axes stays one,
/// whatever its coefficients. It goes with the `cell` transfers.
/// `aggregates` merges strongly linked unknowns of any scalar matrix, wherever they lie; see
/// `Method::aggregated`.
enum class CoarseOperator { rediscretize, galerkin, schur, rescale, faces, aggregates };

/// `operator_dependent` is the transpose of the interpolation that the transposed operator gives,
/// and `transpose` that of the level's own interpolation. The `cell` kinds are cell-centred.
enum class Restriction {
  full_weighting,
  half_weighting,
  injection,
  seven_point,
  operator_dependent,
  cell_constant,
  cell_linear,
  transpose
};

/// `injection` corrects the coarse points alone.
enum class Prolongation {
  linear,
  seven_point,
  cubic,
  operator_dependent,
  cell_constant,
  cell_linear,
  injection
};

/// What the enumerations cannot say, in the words of the options. Each text that is not empty takes
/// the place of the level's own member.
struct LevelTexts {
  /// "red-black", or a lower degree such as "q2".
  std::string coarsening = {};
  /// "element", "bilinear", "bilinear-velocity", "hexagon", "quincunx" or a stencil.
  std::string restriction = {};
  std::string prolongation = {};
  /// A stencil.
  std::string coarse = {};

  friend bool operator==(const LevelTexts&, const LevelTexts&) = default;
};

/// What happens on one grid, and on the way to the next coarser one.
struct LevelMethod {
  Smoother pre_smoother;
  Smoother post_smoother;
  int pre = 1;
  int post = 1;
  /// The factor on each axis. Axes that the operator lacks are ignored.
  Offset coarsening{2, 2, 2, 1};
  Restriction restriction = Restriction::full_weighting;
  Prolongation prolongation = Prolongation::linear;
  CoarseOperator coarse = CoarseOperator::galerkin;
  /// Multiplies the restricted residual.
  double residual_scale = 1;
  /// Multiplies the interpolated correction.
  double correction_scale = 1;
  /// Cycles on the next grid; 0 leaves their number to `Method::cycle`.
  int visits = 0;
  LevelTexts texts = {};

  friend bool operator==(const LevelMethod&, const LevelMethod&) = default;
};

/// Extra Gauss-Seidel sweeps around a singular point, after each smoothing on every grid. They
/// change nothing far from that point, so the Fourier analysis leaves them out.
struct LocalSmoothing {
  /// The point, as a fraction of each side of the grid.
  std::array<double, 3> at{};
  int radius = 3;
  int sweeps = 2;

  friend bool operator==(const LocalSmoothing&, const LocalSmoothing&) = default;
};

struct Method {
  /// Finest first. The last entry also serves all coarser grids.
  std::vector<LevelMethod> levels{{}};
  Cycle cycle = Cycle::v;
  /// The number of grids; 0 for as many as the solver sees fit.
  int grids = 0;
  /// If positive, coarsening goes on until no axis has more points than this.
  int coarsest_size = 0;
  /// Post-smoothing sweeps that stand in for the exact solve on the last grid; 0 solves exactly.
  int coarsest_sweeps = 0;
  /// Scales each smoothed correction by the step that minimises the error's energy.
  bool over_correction = false;
  /// The reduction that the adaptive cycle asks of a coarser grid.
  double adaptive_reduction = 0.1;
  std::optional<LocalSmoothing> local_smoothing = {};

  /// A V(1,1) cycle with full weighting, linear interpolation and Galerkin coarse operators.
  static Method with(const Smoother& smoother);
  /// Incomplete LU with operator-dependent transfers, which suits most scalar problems.
  static Method robust(int dim);
  /// K-cycles on aggregates, with Gauss-Seidel by colours. They need no grid.
  static Method aggregated();

  const LevelMethod& level(int depth) const {
    if (levels.empty()) throw Error("the method has no levels");
    return levels[std::min<std::size_t>(depth, levels.size() - 1)];
  }
  /// The cycles that one cycle of kind `kind` at `depth` runs on the next grid, in order.
  std::vector<Cycle> coarse_cycles(int depth, Cycle kind) const;

  /// By value. Entries of `levels` that only repeat the one before them do not count.
  friend bool operator==(const Method& a, const Method& b);
};

}  // namespace modegrid
