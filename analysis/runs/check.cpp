#include <algorithm>
#include <array>
#include <numeric>

#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/runs/experiments.hpp"
#include "modegrid/runs/verdict.hpp"

namespace modegrid {

namespace analysis {
namespace {

bool any_sweep_order(const Method& method) {
  return std::ranges::any_of(method.levels, [](const LevelMethod& level) {
    return has_sweep_order(level.pre_smoother) || has_sweep_order(level.post_smoother);
  });
}

fourier::Operator with_doubled_diagonal(fourier::Operator a) {
  a.stencil = PeriodicStencil(a.stencil.dim(), a.stencil.period(), [&](const Offset& point) {
    Stencil<double> row = a.stencil.at(point);
    row.add({}, row[{}]);
    return row;
  });
  return a;
}

/// Both sides must see the same frequencies, so the grid holds whole periods of the method.
Problem on_whole_periods(const Problem& problem, const Method& method) {
  const Offset period =
      fourier::CycleSymbol(problem.system().fourier_operator(method), method).period();
  const int unit = std::lcm(period[0], std::lcm(period[1], period[2]));
  return changed(problem, [&](ProblemSpec& spec) {
    spec.domain.intervals = std::max(2, (sampling_of(problem, {}).n + unit - 1) / unit) * unit;
    if (!spec.domain.centering && is_cell_centred(method.level(0)))
      spec.domain.centering = Centering::cell;
  });
}

Check check_constant(Engine* engine, const Problem& given, const Method& method) {
  Check found{on_whole_periods(given, method)};
  const Problem& problem = found.problem;
  const LevelMethod& finest = method.level(0);
  const fourier::Operator a = problem.system().fourier_operator(method);
  const fourier::Sampling sampling = sampling_of(problem, {});
  const fourier::CycleFactors prediction = fourier::cycle_factors(a, method, sampling);
  found.smoothing = smoothing(problem, finest.pre_smoother, {.coarsening = finest.coarsening});
  found.predicted = prediction.rho;
  found.warnings = prediction.warnings;
  if (engine != nullptr) {
    found.why_not_periodic = "PETSc runs the problem with its own boundaries";
  } else if (any_sweep_order(method)) {
    found.why_not_periodic =
        "a periodic grid cannot run an ordered sweep exactly, so mode_error tests the sweep itself";
    const int points = std::array{4000, 400, 100}[problem.dim() - 1];
    double error = mode_error(a, finest.pre_smoother, points);
    if (finest.post_smoother != finest.pre_smoother)
      error = std::max(error, mode_error(a, finest.post_smoother, points));
    found.mode_error = error;
    // With a stronger diagonal the boundary's influence dies out, and only a true mismatch is left.
    if (error > 1e-6 && prediction.warnings.empty() &&
        mode_error(with_doubled_diagonal(a), finest.pre_smoother, points) <= 1e-6)
      found.warnings.emplace_back(
          "the sweep carries the boundary's influence across the whole grid, so no point is far "
          "from it");
  } else {
    found.periodic = periodic_factor(a, method, sampling.n);
  }
  const pde::Operator& formulas = problem.system().model()->formulas;
  const bool frozen = formulas.varies() && !formulas.period;
  found.bounded = engine != nullptr ? engine->measure(problem, method)
                                    : bounded_factor(frozen ? on_grid(a, problem.grid())
                                                            : problem.system().matrix_for(method),
                                                     method);
  return found;
}

Check check_variable(const Problem& problem, const Method& method) {
  Check found{problem};
  found.smoothing =
      smoothing(problem, method.level(0).pre_smoother, {.coarsening = method.level(0).coarsening});
  const auto [frozen, local, sampling] =
      frozen_analysis(problem, method, found.smoothing.worst_point.value());
  const fourier::CycleFactors prediction = fourier::cycle_factors(frozen, local, sampling);
  found.predicted = prediction.rho;
  found.warnings = prediction.warnings;
  found.why_not_periodic =
      "the problem is run with its own boundaries, and the prediction is for the coefficients "
      "frozen at the worst place";
  found.bounded = bounded_factor(problem.system().matrix_for(method), method, 200);
  return found;
}

}  // namespace

Check check_on(Engine* engine, const Problem& problem, Method method) {
  const Model* model = problem.system().model();
  if (engine != nullptr && (model == nullptr || model->formulas.varies()))
    throw Error("a check on PETSc needs constant coefficients");
  if (problem.system().is_nonlinear())
    throw Error(
        "a check needs a linear operator; replace the nonlinear term by its derivative times u");
  if (method.grids == 0) method.grids = 2;
  method = fitted_to(problem.dim(), method);
  Check found = problem.system().varies() ? check_variable(problem, method)
                                          : check_constant(engine, problem, method);
  judge(found);
  return found;
}

}  // namespace analysis

Check check(const Problem& problem, const Method& method) {
  return analysis::check_on(nullptr, problem, method);
}

}  // namespace modegrid
