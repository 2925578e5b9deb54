#include <algorithm>
#include <functional>
#include <numeric>
#include <string>
#include <tuple>
#include <vector>

#include <fmt/format.h>

#include "modegrid/cells/lowering.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/local_analysis.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/prediction/walls.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/cell_check.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/runs/torus.hpp"
#include "modegrid/runs/verdict.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid {

namespace analysis {
namespace {

bool any_sweep_order(const Method& method) {
  return std::ranges::any_of(method.levels, [](const LevelMethod& level) {
    return has_sweep_order(level.pre_smoother) || has_sweep_order(level.post_smoother);
  });
}

/// Puts the name of a stage before each status.
Progress during(const char* stage, const Progress& progress) {
  if (!progress) return {};
  return [=](const std::string& status) { return progress(fmt::format("{}: {}", stage, status)); };
}

/// Both sides must see the same frequencies, so the grid holds whole periods of the method.
Offset whole_periods(const Offset& intervals, const Offset& period, int dim) {
  const bool is_cube = intervals == Offset::cube(dim, intervals[0]);
  Offset raised = kUnitBox;
  for (int axis = 0; axis < dim; ++axis) {
    const int unit = is_cube ? std::lcm(period[0], std::lcm(period[1], period[2])) : period[axis];
    raised[axis] = std::max(2, (intervals[axis] + unit - 1) / unit) * unit;
  }
  return raised;
}

class Checker {
 public:
  Checker(Engine* engine, const Problem& problem, const Method& method,
          const Frequencies& frequencies, const Progress& progress)
      : engine_(engine),
        method_(method),
        frequencies_(frequencies),
        progress_(progress),
        found_{problem} {}

  Check run() {
    const bool variable = found_.problem.system().varies();
    if (!variable && !has_arrays(found_.problem.spec())) raise_to_whole_periods();
    const LevelMethod& finest = method_.level(0);
    found_.smoothing =
        smoothing(found_.problem, finest.pre_smoother,
                  {1, finest.coarsening, {.shift = frequencies_.shift, .edge = frequencies_.edge}});
    variable ? compare_variable() : compare_constant();
    const bool slow = variable && !(found_.bounded.factor < 0.9);
    if (engine_ == nullptr && (slow || falls_short(found_.predicted, found_.bounded.factor)))
      try_cures();
    judge(found_, evidence_);
    return found_;
  }

 private:
  void raise_to_whole_periods() {
    const Problem given = centred_for(found_.problem, method_);
    const Offset intervals = given.system().model()->intervals;
    const Offset raised = whole_periods(
        intervals, fourier::CycleSymbol(given.system().fourier_operator(method_), method_).period(),
        given.dim());
    found_.problem = changed(given, [&](ProblemSpec& spec) { spec.domain.intervals = raised; });
    const auto shape = [&](const Offset& size) {
      return Grid{.dim = given.dim(), .size = size, .origin = {}}.shape();
    };
    if (raised != intervals)
      later_warnings_.push_back(fmt::format(
          "the intervals were raised from {} to {}, to hold whole periods of the method",
          shape(intervals), shape(raised)));
  }

  void adopt(const fourier::CycleFactors& prediction) {
    found_.predicted = prediction.rho;
    found_.predicted_sup = prediction.rho_sup;
    found_.warnings = prediction.warnings;
    found_.warnings.insert(found_.warnings.end(), later_warnings_.begin(), later_warnings_.end());
  }

  Measurement run_bounded(solver::Seam seam, Patience patience) const {
    patience.progress = during("the run with boundaries", progress_);
    const double least = std::min(found_.predicted, found_.predicted_bounded.value_or(1));
    const solver::Operator a =
        with_frozen_coefficients(found_.problem).system().matrix_for(method_);
    patience.is_nearly_normal = !any_sweep_order(method_) && solver::is_symmetric(a.matrix);
    return bounded_factor(a, method_, patience, fidelity_for(least, seam));
  }

  void compare_constant() {
    const Problem& problem = found_.problem;
    const fourier::Operator a = problem.system().fourier_operator(method_);
    const fourier::Sampling sampling =
        sampling_of(problem, frequencies_, during("the prediction", progress_));
    adopt(fourier::cycle_factors(a, method_, sampling));
    found_.why_not_predicted_bounded = unless_breakdown([&] {
      found_.predicted_bounded = box_factor(problem, method_, during("the walls", progress_));
    });
    if (engine_ != nullptr) {
      found_.why_not_periodic = "PETSc runs the problem with its own boundaries";
      found_.bounded = engine_->measure(problem, method_);
      return;
    }

    found_.why_not_periodic = unless_breakdown([&] {
      found_.periodic = periodic_factor(a, method_, sampling,
                                        {.expected = found_.predicted,
                                         .is_nearly_normal = true,
                                         .progress = during("the periodic run", progress_)});
    });
    if (any_sweep_order(method_)) unless_breakdown([&] { test_sweeps(a); });
    run_with_walls();
    if (falls_short(found_.predicted, found_.bounded.factor) ||
        (found_.predicted >= 1) != (found_.bounded.factor >= 1))
      unless_breakdown([&] {
        evidence_.resampled =
            predict(problem, method_, {frequencies_.shift + 0.5}, during("the cause", progress_))
                .rho;
      });
  }

  /// A solve starts an ordered sweep at a seam of each periodic axis, and the analysis has none. So
  /// the factor comes from a run with the seam closed, and the cycles from one as a solve does it.
  void run_with_walls() {
    const Grid& grid = found_.problem.grid();
    evidence_.is_strip = grid.dim - std::ranges::count(grid.periodic, true) == 1;
    const auto expected = evidence_.is_strip ? found_.predicted_bounded : std::nullopt;
    const bool has_seam = grid.periodic != Grid{}.periodic && any_sweep_order(method_);
    found_.bounded = run_bounded(
        solver::Seam::kept, {.expected = has_seam ? std::nullopt : expected, .to_tolerance = true});
    if (!has_seam) return;
    unless_breakdown([&] {
      const double seamless = run_bounded(solver::Seam::closed, {.expected = expected}).factor;
      if (evidence_.is_strip) {
        found_.with_seam = std::exchange(found_.bounded.factor, seamless);
      } else {
        evidence_.seamless = seamless;
      }
    });
  }

  void test_sweeps(const fourier::Operator& a) {
    const int dim = found_.problem.dim();
    double error = 0;
    for (const Smoother* smoother :
         {&method_.level(0).pre_smoother, &method_.level(0).post_smoother}) {
      const Offset size =
          whole_periods(Offset::cube(dim, 12), lcm(a.stencil.period(), period_of(*smoother)), dim);
      error = std::max(
          error, mode_error(a, *smoother,
                            Grid::torus(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0)));
    }
    found_.mode_error = error;
  }

  void compare_variable() {
    report_or_stop(progress_, "the prediction");
    const auto [place, prediction] =
        slowest_place(found_.problem, method_, found_.smoothing.worst_point.value(), frequencies_);
    adopt(prediction);
    evidence_.has_jump = place.has_jump;
    found_.why_not_periodic = fmt::format(
        "the problem is run with its own boundaries, and the prediction is for {} grid point {}",
        place.is_window ? "a window of coefficients around" : "the coefficients frozen at",
        found_.problem.grid().name_of(place.point));
    found_.why_not_predicted_bounded =
        "a box's estimate needs formulas with constant or periodic coefficients";
    found_.bounded = run_bounded(solver::Seam::kept, {.most_cycles = 200, .to_tolerance = true});
  }

  void try_cures() {
    const auto cure =
        find_cure(with_frozen_coefficients(found_.problem), method_, found_.bounded.factor,
                  found_.predicted, during("looking for a cure", progress_));
    if (cure) std::tie(evidence_.cured_by, found_.cure) = *cure;
  }

  Engine* engine_;
  const Method& method_;
  const Frequencies& frequencies_;
  const Progress& progress_;
  Check found_;
  Evidence evidence_;
  std::vector<std::string> later_warnings_;
};

}  // namespace

Check check_on(Engine* engine, const Problem& problem, Method method,
               const Frequencies& frequencies, const Progress& progress) {
  if (engine == nullptr) problem.system().require_room();
  if (is_on_cells(problem, method)) {
    if (engine != nullptr)
      throw Error("PETSc cannot express operators or methods on cells; use the native engine");
    return with_remarks(cell_check(problem, method, frequencies, progress), problem, method);
  }
  const Model* model = problem.system().model();
  if (engine != nullptr && (model == nullptr || model->formulas.varies()))
    throw Error("a check on PETSc needs constant coefficients");
  if (problem.system().is_nonlinear())
    throw Error(
        "a check needs a linear operator; replace the nonlinear term by its derivative times u");
  if (method.grids == 0) method.grids = 2;
  try {
    return with_remarks(
        Checker(engine, problem, fitted_to(problem.dim(), method), frequencies, progress).run(),
        problem, method);
  } catch (const fourier::BlocksTooLarge&) {
    if (engine != nullptr || cells::needs_stencils(method)) throw;
    return cell_check(problem, method, frequencies, progress);
  }
}

}  // namespace analysis

Check check(const Problem& problem, const Method& method, const Frequencies& frequencies,
            const Progress& progress) {
  return analysis::check_on(nullptr, problem, method, frequencies, progress);
}

}  // namespace modegrid
