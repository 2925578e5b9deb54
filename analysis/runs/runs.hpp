/// Runs the solver on a problem: to solve it, or to measure a method.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "modegrid/automatic/plan.hpp"
#include "modegrid/base/progress.hpp"
#include "modegrid/prediction/prediction.hpp"

namespace modegrid {

struct SolveRequest {
  Plan plan = {};
  double tolerance = 1e-8;
  /// By default 200; 1000 for waves and for systems on aggregates; 100000 on a single grid.
  std::optional<int> max_iterations = {};
  solver::StopRule stop = solver::StopRule::residual;
  /// Takes so many steps towards the solution of the problem's scheme, solving only upwind systems.
  std::optional<int> defect_corrections = {};
};

struct Solution {
  /// A value for each unknown, x fastest.
  Buffer u;
  solver::Result result = {};
  /// What was run, with the open parts filled in.
  Plan plan = {};
  double setup_seconds = 0;
  double solve_seconds = 0;
  /// What the coefficients showed, if the method was left open.
  std::string chosen_because = {};
  std::vector<std::string> warnings = {};
  /// Against `Data::exact`.
  std::optional<double> max_error = {};
  /// The unknowns whose equations are empty, as in an insulator. They are 0.
  Index inactive_cells = 0;
  /// Empty unless the problem is complex.
  Buffer imaginary = {};

  /// The root mean square. `max_error` leaves a pressure out, which converges more slowly in
  /// corners.
  std::optional<double> pressure_error = {};

  /// The part of `u` from `first` on that holds one field.
  struct Part {
    std::string name;
    Grid grid;
    Placement placement;
    Index first;
  };
  /// Where the fields lie on different grids, as on a staggered one.
  std::vector<Part> parts = {};
};

/// Not converging is no error: see `Solution::result`.
Solution solve(const Problem& problem, const SolveRequest& request = {},
               const Progress& progress = {});

/// A solution for each source, which takes the place of `Data::rhs`. Only the first pays for the
/// set-up.
std::vector<Solution> solve_each(const Problem& problem, const std::vector<Field>& sources,
                                 const SolveRequest& request = {}, const Progress& progress = {});

/// For diffusion by finite volumes: -a grad u through each face, as an array for each axis, with
/// one more value along that axis than there are unknowns. Empty for any other problem.
std::vector<GridArray> flux(const Problem& problem, std::span<const double> u);

/// The plan that `solve` starts with if it is given none.
Plan automatic_plan(const Problem& problem);

struct EffectiveRequest {
  enum class Property { conductivity, permeability };

  Property property = Property::conductivity;
  /// 0 is x. By default all.
  std::vector<int> axes = {};
  /// The edges of a voxel. Only their ratios count.
  std::array<double, 3> spacing{1, 1, 1};
  double tolerance = 1e-8;
  std::optional<int> max_iterations = {};
  /// Whether `Effective::field` is wanted.
  bool keeps_field = false;
};

struct Effective {
  int axis = 0;
  /// A conductivity in the image's units, or a permeability in squares of a voxel's edge along x.
  double value = 0;
  /// The share of the voxels that are not zero.
  double porosity = 0;
  /// Porosity over conductivity, for an image of zeros and ones that conducts.
  std::optional<double> tortuosity = {};
  /// Whether any path leads across. If none does, the value is 0 and nothing was solved.
  bool percolates = false;
  solver::Result result = {};
  /// In each voxel: the potential, or the velocity along the axis. NaN where nothing is known.
  Buffer field = {};
};

/// For a conductivity the potential is 1 and 0 on the two faces across the axis, with no flux
/// through the others, and the image may have an array for each axis. A permeability is the mean
/// velocity in the periodic box for unit viscosity and force, where zeros are solid.
std::vector<Effective> effective(const std::vector<GridArray>& image,
                                 const EffectiveRequest& request = {},
                                 const Progress& progress = {});

struct MeasureRequest {
  int cycles = 20;
  /// Also find the asymptotic factor, from a random error.
  bool asymptotic = false;
};

struct Reduction {
  /// Of the residual, over all cycles and in the last.
  double mean_factor = 0;
  double last_factor = 0;
  /// Where the right-hand side is zero, so that the iterate is the error.
  std::optional<double> error_factor = {};
  std::optional<double> asymptotic_factor = {};
  /// Those that count. A singular problem ends early, once only rounding is left.
  int cycles = 0;
};

/// Cycles on the system as it stands, identity rows included, from the problem's start.
Reduction measure(const Problem& problem, const Method& method, const MeasureRequest& request = {},
                  const Progress& progress = {});

struct Measurement {
  /// The reduction of the error per cycle, in the long run.
  double factor = 0;
  /// The residual in the first cycles, relative to the first.
  std::vector<double> history = {};
  /// Those that reduced the residual of the random start by 1e-8, if it got there.
  std::optional<int> cycles_to_tolerance = {};
};

/// `agree` needs a comparison that could have failed in both directions.
enum class Verdict { agree, disagree, inconclusive };

/// What the evidence blames, where the problem converges otherwise than predicted.
enum class Cause { none, unknown, sampling, walls, seam, coarse_operator, jumps };

struct Check {
  /// The problem as it was checked: its grid holds whole periods of the method.
  Problem problem;
  Smoothing smoothing = {};
  /// On the infinite grid. For variable coefficients, at the slowest place.
  double predicted = 0;
  std::optional<double> predicted_sup = {};
  /// On the torus whose waves are the sampled ones.
  std::optional<Measurement> periodic = {};
  std::string why_not_periodic = {};
  /// For the problem with its own boundaries, made without the solver.
  std::optional<double> predicted_bounded = {};
  std::string why_not_predicted_bounded = {};
  Measurement bounded = {};
  /// On a strip, `bounded` closes the seam at which an ordered sweep starts along the periodic
  /// axes. This is the factor with the seam, as a solve has it.
  std::optional<double> with_seam = {};
  /// For ordered sweeps: the gap between one sweep on a wave and its symbol.
  std::optional<double> mode_error = {};

  Verdict verdict = Verdict::inconclusive;
  Cause cause = Cause::none;
  /// The verdict and its reason, in words.
  std::string explanation = {};
  /// A simple change that was tried on the problem, and helped.
  struct Cure {
    Method method;
    double factor;
  };
  std::optional<Cure> cure = {};
  std::vector<std::string> warnings = {};
};

/// Predicts the method and runs it, on `method.grids` grids, or two if that is 0.
Check check(const Problem& problem, const Method& method, const Frequencies& frequencies = {},
            const Progress& progress = {});

struct TimedPlan {
  Plan plan;
  /// The two-grid factor, as `predict` gives it on a grid of at most 256 intervals, or 32 in 3D.
  /// For variable coefficients, the largest at three places.
  std::optional<double> predicted = {};
  std::string why_not_predicted = {};
  double measured = 0;
  /// The set-up is spread over eight digits.
  double seconds_per_digit = 0;
};

/// The plans that converged on a random right-hand side, fastest first.
std::vector<TimedPlan> tune(const Problem& problem, const Progress& progress = {});

}  // namespace modegrid
