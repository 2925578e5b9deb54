#include "modegrid/commands/formulas.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/algebra/search.hpp"
#include "modegrid/algebra/symbols/sweep.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/commands/cases.hpp"
#include "modegrid/commands/searches.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/formula_options.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/request_options.hpp"
#include "modegrid/output/figures.hpp"

namespace modegrid::analysis {
namespace {

using FormulaCase = FormulaOptions::Case;

/// `taken` selects the command's further options that have an effect on a formula.
FormulaOptions read_formulas(const Options& options, const std::string& taken) {
  const Options known = options.only("Operator formula Tables shift plot " + taken);
  for (const auto& given : options) {
    if (!known.has(given.first))
      throw Error(
          fmt::format("--{} has no effect on a formula here; the formula states the whole "
                      "method, on a grid without walls",
                      given.first));
  }
  return {options, first_case(options).second};
}

io::Row formula_settings(const Options& options) {
  io::Row row;
  for (const OptionSpec& spec :
       select_options("Operator Formula Sampling coarsening sweeps objective")) {
    if (!options.has(spec.name) || options.all(spec.name)[0] == kHeld) continue;
    row.set(spec.name, spec.value.empty()
                           ? io::Value(true)
                           : fmt::format("{}", fmt::join(options.all(spec.name), ", ")));
  }
  return row;
}

int dim_of(const FormulaCase& c) { return c.formula.tree()->dim; }

io::Value condition_value(double condition) {
  return std::isinf(condition) ? io::Value(io::Missing{"an eigenvalue is zero"}) : condition;
}

Panel spectrum_and_field(const FormulaCase& c) {
  const std::vector<algebra::Complex> values = algebra::spectrum(c.formula, c.request);
  std::vector<algebra::Complex> field = algebra::field_of_values(c.formula, c.request);
  double radius = 0;
  for (const algebra::Complex& value : values) radius = std::max(radius, std::abs(value));
  Panel panel = spectrum_panel("Spectrum of the formula", values, 0, radius);
  // Around a spectrum that keeps away from zero, as a preconditioned one does, it only takes room.
  if (std::ranges::all_of(field, [&](const auto& z) { return z.real() > 1e-3 * radius; }))
    panel.series.back() = {"origin", Series::Style::marker, {{0, 0}}};
  Series& outline = panel.series.emplace_back(Series{"field of values", Series::Style::outline});
  field.push_back(field[0]);
  for (const algebra::Complex& z : field) outline.points.push_back({z.real(), z.imag()});
  return panel;
}

SmoothingRequest smoothing_request(const Options& options, int dim) {
  return {options.integer("sweeps", 1, 1, 1000),
          read_coarsening(options.text("coarsening", "full"), dim), read_frequencies(options)};
}

Panel amplification_of(const FormulaCase& c, const SmoothingRequest& request) {
  const fourier::SweepSymbol sweep = algebra::sweep_of(c.formula);
  return amplification_panel(
      {"The formula as a smoother", dim_of(c), volume(sweep.period()) > 16 ? 32 : 96,
       [&](const fourier::Frequency& theta) {
         return fourier::amplification(sweep, theta, request.coarsening, request.sweeps);
       }},
      request.coarsening, algebra::smoothing(c.formula, c.request.n, request).theta);
}

CaseResult comparison_row(const algebra::Comparison& found) {
  const auto measured = [](const std::optional<double>& value) {
    return value ? io::Value(*value) : io::Missing{"Arnoldi's method cannot tell it"};
  };
  const algebra::Factors& predicted = found.predicted;
  CaseResult result{{}, predicted.warnings};
  result.row.set("predicted", predicted.rho)
      .set("measured_periodic", measured(found.rho))
      .set("predicted_norm", predicted.norm)
      .set("measured_norm", measured(found.norm));
  if (predicted.condition < 1e6) {
    result.row.set("predicted_least", predicted.least)
        .set("measured_least", measured(found.least))
        .set("predicted_condition", predicted.condition)
        .set("measured_condition", measured(found.condition));
  }
  result.row.set("verdict", found.explanation);
  return result;
}

}  // namespace

bool has_formula(const Options& options) {
  if (options.has("inner") && !options.has("formula")) throw Error("--inner needs a --formula");
  return options.has("formula");
}

Outcome predict_formula(const Options& options, const Progress& progress) {
  if (options.has("spectrum") && has_many_cases(options))
    throw Error("--spectrum needs a single case, without --sweep or --worst");
  const FormulaOptions formulas = read_formulas(options, "inner sup spectrum");
  Outcome outcome{{.command = {}, .settings = formula_settings(options)}};
  tabulate(
      options, {"rho", "rho_sup", "norm", "condition"}, has_many_cases(options),
      [&](const Options&, const Parameters& varied) {
        FormulaCase c = formulas.at(varied);
        if (!has_many_cases(options)) c.request.progress = progress;
        const algebra::Factors found = algebra::predict(c.formula, c.request);
        CaseResult result{{}, found.warnings};
        result.row.set("rho", found.rho);
        if (found.rho_sup) result.row.set("rho_sup", *found.rho_sup);
        result.row.set("norm", found.norm)
            .set("lambda_min", found.lambda_min)
            .set("lambda_max", found.lambda_max)
            .set("condition", condition_value(found.condition))
            .set("field_min", found.field_min)
            .set("field_max", found.field_max)
            .set("theta", frequency_value(found.theta, dim_of(c)));
        return result;
      },
      outcome, progress);
  if (options.has("spectrum")) {
    outcome.file_writers.emplace_back([=] {
      const FormulaCase c = formulas.at({});
      write_spectrum(options.text("spectrum"), algebra::spectrum(c.formula, c.request));
    });
  }
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    return has_many_cases(options) ? sweep_figure(options, rows, {"rho", "norm"})
                                   : Figure{spectrum_and_field(formulas.at({}))};
  });
  return outcome;
}

Outcome smoothing_formula(const Options& options, const Progress& progress) {
  const FormulaOptions formulas = read_formulas(options, "Sampling coarsening sweeps");
  Outcome outcome{{.command = {}, .settings = formula_settings(options)}};
  tabulate(
      options, {"rho", "rho_dirichlet", "rho_sup", "rho_half_open"}, has_many_cases(options),
      [&](const Options&, const Parameters& varied) {
        const FormulaCase c = formulas.at(varied);
        const fourier::SmoothingFactors found =
            algebra::smoothing(c.formula, c.request.n, smoothing_request(options, dim_of(c)));
        CaseResult result{{}, found.warnings};
        result.row.set("rho", found.rho).set("rho_dirichlet", found.rho_dirichlet);
        if (found.rho_sup) result.row.set("rho_sup", *found.rho_sup);
        if (found.rho_half_open) result.row.set("rho_half_open", *found.rho_half_open);
        result.row.set("theta", frequency_value(found.theta, dim_of(c)));
        return result;
      },
      outcome, progress);
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    if (has_many_cases(options)) return sweep_figure(options, rows, {"rho", "rho_dirichlet"});
    const FormulaCase c = formulas.at({});
    return Figure{amplification_of(c, smoothing_request(options, dim_of(c)))};
  });
  return outcome;
}

Outcome check_formula(const Options& options, const Progress& progress) {
  FormulaOptions formulas = read_formulas(options, "inner");
  formulas.default_n = 32;
  Outcome outcome{{.command = {}, .settings = formula_settings(options)}};
  Panel run;
  tabulate(
      options, {}, false,
      [&](const Options&, const Parameters& varied) {
        FormulaCase c = formulas.at(varied);
        c.request.progress = progress;
        const algebra::Comparison found = algebra::check(c.formula, c.request);
        outcome.succeeded = outcome.succeeded && found.verdict != Verdict::disagree;
        const double rho = found.predicted.rho;
        run = history_panel({{"a random vector", found.history}},
                            rho > 1e-6 * found.predicted.norm ? std::optional(rho) : std::nullopt);
        return comparison_row(found);
      },
      outcome);
  std::tie(run.title, run.x_label, run.y_label) =
      std::tuple("The run on the grid", "applications", "relative norm");
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    return options.has("sweep") ? sweep_figure(options, rows, {"measured_periodic", "predicted"})
                                : Figure{spectrum_and_field(formulas.at({})), run};
  });
  return outcome;
}

Outcome optimize_formula(const Options& options, const Progress& progress) {
  using Goal = algebra::Search::Objective;
  const std::string word = options.text("objective", "rho");
  const auto goal =
      static_cast<Goal>(index_of_choice("objective", word == "rho" ? "predict" : word));
  algebra::Search search{.vary = read_bounds(options),
                         .formula = {},
                         .objective = goal,
                         .cases = combinations(read_ranges(options, "worst"))};
  // The middle of the ranges is where a formula is most likely to exist.
  Options start = options.without("vary");
  for (const auto& [name, low, high] : search.vary)
    start.add("vary", fmt::format("{}={}:{}", name, low, std::lerp(low, high, 0.53)));
  const FormulaOptions formulas = read_formulas(
      start, std::string("vary objective time-limit ") +
                 (goal == Goal::smoothing
                      ? "Sampling coarsening sweeps"
                      : (goal == Goal::rho ? "sup" : (goal == Goal::norm ? "inner" : ""))));
  const FormulaCase first = formulas.at(first_case(start).second);
  search.formula = [=](const Parameters& values) { return formulas.at(values).formula; };
  if (options.has("inner"))
    search.inner = [=](const Parameters& values) {
      return formulas.at(values).request.inner.value();
    };
  search.request = first.request;
  search.request.progress = progress;
  search.smoothing = smoothing_request(options, dim_of(first));
  if (options.has("time-limit")) search.seconds = options.number("time-limit", 0);
  Outcome outcome = outcome_of(algebra::optimize(search), algebra::minimax_of(search),
                               goal == Goal::norm || goal == Goal::condition ? word : "rho");
  outcome.table.settings = formula_settings(options).set("objective", word);
  return outcome;
}

}  // namespace modegrid::analysis
