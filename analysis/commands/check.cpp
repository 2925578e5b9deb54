#include <fmt/core.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

struct Findings {
  Evidence evidence;
  fourier::SmoothingFactors smoothing;
  /// Why there is no periodic run, if there is none.
  std::string not_periodic;
  std::vector<std::pair<std::string, std::vector<double>>> histories;
  io::Row extra;
  io::Row settings;
  std::function<Panel()> panel;
};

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
Options on_whole_periods(const Options& options, const symbolic::Operator& formulas,
                         Parameters& varied) {
  const Setting s(formulas, options, varied);
  const Offset period = fourier::CycleSymbol(s.a, s.method).period();
  const int unit = std::lcm(period[0], std::lcm(period[1], period[2]));
  const int n = std::max(2, (s.sampling.n + unit - 1) / unit) * unit;
  varied.erase("n");
  return options.with("n", std::to_string(n))
      .over(is_cell_centred(s.finest()) ? Options{{"centering", "cell"}} : Options{});
}

Measurement run_with_boundaries(const Setting& s, const Options& options) {
  const Discretisation bounded(s.model, options);
  const bool frozen = s.model.formulas.varies() && !s.model.formulas.period;
  return bounded_factor(frozen ? on_grid(s.a, bounded.grid()) : bounded.matrix(), s.method);
}

Findings check_constant(const Options& given, Parameters varied) {
  const symbolic::Operator formulas = read_analysed_operator(given);
  const Options options = on_whole_periods(given, formulas, varied);
  const Setting s(formulas, options, varied);
  const fourier::CycleFactors prediction = fourier::cycle_factors(s.a, s.method, s.sampling);
  Findings found;
  found.smoothing = s.smoothing();
  found.evidence = {.predicted = prediction.rho, .caveats = prediction.warnings};
  Engine* const engine = chosen_engine(options);
  if (engine != nullptr) {
    found.not_periodic = "PETSc runs the problem with its own boundaries";
  } else if (any_sweep_order(s.method)) {
    found.not_periodic =
        "a periodic grid cannot run an ordered sweep exactly, so mode_error tests the sweep itself";
    const int points = std::array{4000, 400, 100}[s.model.dim() - 1];
    double error = mode_error(s.a, s.finest().pre_smoother, points);
    if (options.has("post-smoother"))
      error = std::max(error, mode_error(s.a, s.finest().post_smoother, points));
    found.evidence.mode_error = error;
    // With a stronger diagonal the boundary's influence dies out, and only a true mismatch is left.
    if (error > 1e-6 && prediction.warnings.empty() &&
        mode_error(with_doubled_diagonal(s.a), s.finest().pre_smoother, points) <= 1e-6) {
      found.evidence.caveats.emplace_back(
          "the sweep carries the boundary's influence across the whole grid, so no point is far "
          "from it");
    }
    found.extra.set("mode_error", error);
  } else {
    const Measurement periodic = periodic_factor(s.a, s.method, s.sampling.n);
    found.evidence.periodic = periodic.factor;
    found.histories.emplace_back(fmt::format("periodic, {:.4g}", periodic.factor),
                                 periodic.history);
  }
  const Measurement dirichlet =
      engine != nullptr ? engine->measure(options, varied) : run_with_boundaries(s, options);
  found.evidence.dirichlet = dirichlet.factor;
  found.histories.emplace_back(fmt::format("Dirichlet, {:.4g}", dirichlet.factor),
                               dirichlet.history);
  found.settings = s.model.settings(options);
  found.panel = [s, worst = found.smoothing.theta] {
    return amplification_panel(s.a, s.finest().pre_smoother, s.finest().coarsening, 1, worst);
  };
  return found;
}

Findings check_variable(Options options, const Parameters& varied) {
  const Problem problem(options, varied);
  const Method method = problem.method(options);
  const FrozenMap map(problem, method.levels[0].pre_smoother, method.levels[0].coarsening, 1);
  const auto [frozen, local, sampling] = frozen_analysis(problem, method, map);
  const fourier::CycleFactors prediction = fourier::cycle_factors(frozen, local, sampling);
  const Measurement measured = bounded_factor(problem.matrix(), method, 200);
  return {{.predicted = prediction.rho,
           .dirichlet = measured.factor,
           .frozen = true,
           .caveats = prediction.warnings},
          map.worst,
          "the problem is run with its own boundaries, and the prediction is for the coefficients "
          "frozen at the worst place",
          {{fmt::format("measured, {:.4g}", measured.factor), measured.history}},
          map.place(),
          problem.settings(),
          [map] { return map.panel(); }};
}

}  // namespace

Outcome check(const Options& given, const Progress& progress) {
  Options options = expand_method(given.over({{"levels", "2"}}));
  const bool variable = needs_map(options);
  if (chosen_engine(options) != nullptr && read_operator(options).varies())
    throw Error("check with --engine petsc needs constant coefficients");
  const std::optional<Model> model =
      options.has("matrix")
          ? std::nullopt
          : std::optional(Model(read_operator(options), options, first_case(options).second));
  options = with_method_defaults(options, model ? &*model : nullptr);

  Outcome outcome{{}};
  Findings found;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        progress("measuring " + one.text("smoother"));
        found = variable ? check_variable(one, varied) : check_constant(one, varied);
        found.evidence.smoothing = found.smoothing.rho;
        const Verdict verdict = judge(found.evidence);
        outcome.succeeded = outcome.succeeded && verdict.agrees;
        CaseResult result{{}, found.evidence.caveats};
        result.row.set("smoothing", found.smoothing.rho)
            .set("smoothing_dirichlet", found.smoothing.rho_dirichlet)
            .set("predicted", found.evidence.predicted);
        result.row.set("measured_periodic", found.evidence.periodic
                                                ? io::Value(*found.evidence.periodic)
                                                : io::Missing{found.not_periodic});
        result.row.set("measured_dirichlet", found.evidence.dirichlet).append(found.extra);
        result.row.set("verdict", verdict.words);
        return result;
      },
      outcome);
  outcome.table.settings = found.settings;
  outcome.table.settings.append(method_settings(options));
  if (options.has("engine")) outcome.table.settings.set("engine", options.text("engine"));
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    if (options.has("sweep"))
      return sweep_figure(options, rows, {"measured_dirichlet", "predicted"});
    return Figure{found.panel(), history_panel(found.histories, found.evidence.predicted)};
  });
  return outcome;
}

}  // namespace modegrid::analysis
