#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/commands/check_bound.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/formulas.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::analysis {

namespace {

/// The options in which the cure differs from the method.
std::string cure_options(const Method& method, const Method& cure) {
  const Options before = to_options({method});
  Options changes;
  for (const auto& [name, values] : to_options({cure})) {
    if (before.all(name) != values) changes.add(name, values[0]);
  }
  return as_arguments(changes);
}

CaseResult check_row(const Check& found, const Method& method, const Frequencies& frequencies) {
  const auto number_or = [](const auto& value, const std::string& why_not) {
    return value ? io::Value(*value) : io::Missing{why_not};
  };
  CaseResult result{{}, found.warnings};
  io::Row& row = result.row;
  const auto smoothing = [](double rho) {
    return std::isnan(rho) ? io::Value(io::Missing{"it is not defined for this coarsening"}) : rho;
  };
  row.set("smoothing", smoothing(found.smoothing.rho))
      .set("smoothing_dirichlet", smoothing(found.smoothing.rho_dirichlet))
      .set("predicted", found.predicted);
  if (frequencies.supremum)
    row.set("predicted_sup",
            number_or(found.predicted_sup,
                      "the coarse-grid correction has a pole, or a window was analysed"));
  row.set("measured_periodic",
          found.periodic ? io::Value(found.periodic->factor) : io::Missing{found.why_not_periodic});
  row.set("predicted_dirichlet",
          number_or(found.predicted_bounded, found.why_not_predicted_bounded));
  row.set("measured_dirichlet", found.bounded.factor);
  if (found.with_seam) row.set("measured_with_seam", *found.with_seam);
  row.set("cycles_to_tolerance",
          number_or(std::optional<Index>(found.bounded.cycles_to_tolerance),
                    found.bounded.factor < 1 ? "the run ended before it had gained eight digits"
                                             : "the method does not converge"));
  if (found.mode_error) row.set("mode_error", *found.mode_error);
  if (found.smoothing.worst_point)
    row.append(place_of(found.problem, *found.smoothing.worst_point));

  std::string verdict = found.explanation;
  if (found.cause == Cause::sampling)
    verdict += fmt::format("; use --shift {}", std::fmod(frequencies.shift + 0.5, 1));
  if (found.cure)
    verdict += fmt::format("; with {} the run gives {:.4g}",
                           cure_options(method, found.cure->method), found.cure->factor);
  row.set("verdict", verdict);
  if (found.cure) row.set("cure", cure_options(method, found.cure->method));
  return result;
}

/// The factors are those of plain cycles, so a Krylov method gets a solve of its own.
void add_krylov_run(const Problem& problem, const Plan& plan, const Frequencies& frequencies,
                    CaseResult& result) {
  if (plan.krylov == solver::Krylov::cg) {
    try {
      result.row.set("cg_iterations", cg_iterations_of(predict_preconditioner(
                                          problem, plan.method.value(), {}, frequencies)));
    } catch (const Error& why) {
      result.row.set("cg_iterations", io::Missing{why.what()});
    }
  }
  const Problem random = changed(with_frozen_coefficients(problem), [](ProblemSpec& spec) {
    if (const auto& formulas = spec.equation.definition().formulas;
        !formulas || formulas->source.is(0))
      spec.data.rhs = Random{};
  });
  const solver::Result run = modegrid::solve(random, {{plan.method, plan.krylov}}).result;
  result.row.set("krylov_iterations", run.converged() ? io::Value(Index{run.iterations})
                                                      : io::Missing{solver::describe(run.status)});
}

Figure check_figure(const Check& found, const LevelMethod& finest) {
  std::vector<std::pair<std::string, std::vector<double>>> histories;
  const auto add = [&](const std::string& name, const Measurement& run) {
    histories.emplace_back(fmt::format("{}, {:.4g}", name, run.factor), run.history);
  };
  if (found.periodic) add("periodic", *found.periodic);
  const bool dirichlet =
      !found.problem.spec().equation.definition().matrix &&
      std::ranges::all_of(found.problem.spec().domain.sides, [](const auto& sides) {
        return sides[0].kind == Side::Kind::dirichlet && sides[1].kind == Side::Kind::dirichlet;
      });
  add(dirichlet ? "Dirichlet" : "with the given boundaries", found.bounded);
  Figure figure{std::isnan(found.smoothing.rho)
                    ? Panel{}
                    : smoothing_panel(found.problem, finest.pre_smoother,
                                      {.coarsening = finest.coarsening,
                                       .coarsening_text = finest.texts.coarsening}),
                history_panel(histories, found.predicted)};
  figure[1].title = "Convergence with " + finest.pre_smoother.name;
  return figure;
}

}  // namespace

Outcome check(const Options& given, const Progress& progress) {
  if (has_formula(given)) return check_formula(given, progress);
  if (auto bound = check_bound(given, progress)) return std::move(*bound);
  Engine* const engine = read_engine(given);
  const Request request(given, kTwoGrids);
  const Options& options = request.options;
  const Frequencies frequencies = read_frequencies(options);
  const bool accelerated = options.text("krylov", "none") != "none";
  if (accelerated && engine != nullptr)
    throw Error("check with --engine petsc measures plain cycles; use solve for --krylov");

  Outcome outcome{{}, request.warnings};
  if (accelerated)
    outcome.warnings.push_back(fmt::format(
        "the factors are those of plain cycles; only krylov_iterations is a solve with {}",
        options.text("krylov")));
  for (const char* name : {"fmg", "mrs", "mixed-precision"}) {
    if (options.has(name))
      outcome.warnings.push_back(
          fmt::format("the method file's {} is not run: check measures plain cycles", name));
  }
  std::vector<std::function<Figure()>> figures;
  Figure bound;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        const Case c = request.at(one, varied);
        const Check found = check_on(engine, c.problem, c.method, frequencies, progress);
        outcome.succeeded = outcome.succeeded && found.verdict != Verdict::disagree;
        outcome.table.settings =
            (found.smoothing.worst_point ? problem_settings : operator_settings)(found.problem,
                                                                                 options);
        if (!options.has("sweep"))
          figures.emplace_back(
              [found, finest = c.method.level(0)] { return check_figure(found, finest); });
        CaseResult result = check_row(found, c.method, frequencies);
        if (given.text("method") == "auto")
          result.row.append(condition_keys(c.problem, progress, bound));
        if (accelerated)
          add_krylov_run(found.problem, read_plan(one, found.problem), frequencies, result);
        return result;
      },
      outcome);
  outcome.table.settings.append(method_settings(options));
  if (options.has("engine")) outcome.table.settings.set("engine", options.text("engine"));
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    if (options.has("sweep"))
      return sweep_figure(options, rows,
                          {"measured_dirichlet", "predicted", "predicted_dirichlet"});
    // The smoothers stand above their runs, or beside the one.
    Figure all(2 * figures.size());
    for (std::size_t k = 0; k < figures.size(); ++k) {
      const Figure pair = figures[k]();
      const bool in_columns = figures.size() <= 3;
      all[in_columns ? k : 2 * k] = pair[0];
      all[in_columns ? figures.size() + k : 2 * k + 1] = pair[1];
    }
    all.insert(all.end(), bound.begin(), bound.end());
    std::erase_if(all, [](const Panel& panel) { return panel.title.empty(); });
    return all;
  });
  return outcome;
}

}  // namespace modegrid::analysis
