#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/formulas.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/fourier/schur.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/on_cells.hpp"

namespace modegrid::analysis {

namespace {

CaseResult strip_row(const Case& c, int axis, const Frequencies& frequencies,
                     const Progress& progress) {
  CaseResult result;
  try {
    const StripPrediction strip = predict_strip(c.problem, c.method, axis, frequencies, progress);
    result.row.set("rho", strip.rho)
        .set("theta", frequency_value(strip.theta, c.problem.dim()))
        .set("skipped", strip.skipped);
  } catch (const Breakdown& why) {
    result.row.set("rho", io::Missing{why.what()});
  }
  return result;
}

CaseResult prediction_row(const Case& c, const Frequencies& frequencies, const Progress& progress) {
  const Prediction factors = modegrid::predict(c.problem, c.method, frequencies, progress);
  CaseResult result{{}, factors.warnings};
  if (const auto& schur = factors.schur)
    result.row.set("shift", schur->shift).set("rho", schur->rho).set("condition", schur->condition);
  result.row.set(factors.schur ? "rho_cycle" : "rho", factors.rho);
  if (frequencies.supremum)
    result.row.set("rho_sup", factors.rho_sup
                                  ? io::Value(*factors.rho_sup)
                                  : io::Missing{"the coarse-grid correction has a pole"});
  result.row
      .set("norm", std::isnan(factors.norm)
                       ? io::Value(io::Missing{"the blocks are too large to form"})
                       : factors.norm)
      .set("skipped", factors.skipped);
  return result;
}

bool asks_preconditioning(const Options& options) {
  return options.has("preconditioner") || options.has("preconditions");
}

Preconditioning preconditioning_of(const Case& c, const Options& options) {
  return predict_preconditioner(c.problem, c.method, stencil_text(options.text("preconditions")),
                                read_frequencies(options));
}

CaseResult with_preconditioning(CaseResult result, const Case& c, const Options& options) {
  if (!asks_preconditioning(options)) return result;
  const Preconditioning found = preconditioning_of(c, options);
  result.row.set("lambda_min", found.lambda_min)
      .set("lambda_max", found.lambda_max)
      .set("condition", found.condition)
      .set("cg_iterations", cg_iterations_of(found));
  return result;
}

struct Spectrum {
  std::string title;
  std::vector<fourier::Complex> values;
  double centre = 0;
  double radius = 0;
};

Spectrum spectrum_of(const Case& c, const Options& options) {
  const Frequencies frequencies = read_frequencies(options);
  if (asks_preconditioning(options)) {
    Spectrum result{"Preconditioned spectrum", preconditioning_of(c, options).spectrum};
    const auto [left, right] =
        std::ranges::minmax(result.values, {}, [](const fourier::Complex& z) { return z.real(); });
    result.centre = (left.real() + right.real()) / 2;
    for (const fourier::Complex& value : result.values)
      result.radius = std::max(result.radius, std::abs(value - result.centre));
    return result;
  }
  if (c.method.level(0).coarse == CoarseOperator::schur) {
    const fourier::Operator a = c.problem.system().fourier_operator(c.method);
    const fourier::SchurFactors schur =
        fourier::schur_factors(a, c.method, sampling_of(c.problem, frequencies));
    return {"Exact over approximate Schur complement", schur.spectrum, 1 / schur.shift,
            schur.rho / schur.shift};
  }
  Spectrum result{"Spectrum with " + c.method.level(0).pre_smoother.name,
                  error_spectrum(c.problem, c.method, frequencies)};
  for (const fourier::Complex& value : result.values)
    result.radius = std::max(result.radius, std::abs(value));
  return result;
}

}  // namespace

Outcome predict(const Options& given, const Progress& progress) {
  if (has_formula(given)) return predict_formula(given, progress);
  if (given.has("boundary") && !given.has("walls"))
    throw Error(
        "--boundary needs --walls AXIS, since the infinite grid has none; `check` estimates the "
        "whole box");
  if (given.has("walls") && (given.has("spectrum") || (given.has("plot") && !given.has("sweep"))))
    throw Error(
        "--walls finds only the largest eigenvalue, so there is no spectrum to write or draw");
  if (given.has("walls") && asks_preconditioning(given))
    throw Error("--walls finds only the largest eigenvalue, so it gives no condition number");
  if (given.has("spectrum") && has_many_cases(given))
    throw Error("--spectrum needs a single case, without --sweep, --worst or several smoothers");
  const Request request(given, kTwoGrids);
  const Options& options = request.options;
  const Frequencies frequencies = read_frequencies(options);
  Outcome outcome{{}, request.warnings};
  tabulate(
      options,
      asks_preconditioning(options)
          ? std::vector<std::string>{"rho", "rho_sup", "norm", "condition"}
          : std::vector<std::string>{"rho", "rho_cycle", "rho_sup", "norm"},
      has_many_cases(options),
      [&](const Options& one, const Parameters& varied) {
        const Progress within = has_many_cases(options) ? Progress() : progress;
        const Case c = request.at(one, varied);
        return one.has("walls")
                   ? strip_row(c, static_cast<int>(index_of_choice("walls", one.text("walls"))),
                               frequencies, within)
                   : with_preconditioning(prediction_row(c, frequencies, within), c, one);
      },
      outcome, progress);
  outcome.table.settings =
      operator_settings(request.first().problem, options).append(method_settings(options));

  for (const char* name : {"walls", "preconditions"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }

  if (options.has("spectrum")) {
    outcome.file_writers.emplace_back([=] {
      write_spectrum(options.text("spectrum"), spectrum_of(request.first(), options).values);
    });
  }
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    if (options.has("sweep") || options.has("worst")) return sweep_figure(options, rows, {"rho"});
    Figure figure;
    for (const std::string& smoother : options.all("smoother")) {
      const Spectrum s = spectrum_of(request.at(options.with("smoother", smoother), {}), options);
      figure.push_back(spectrum_panel(s.title, s.values, s.centre, s.radius));
    }
    return figure;
  });
  return outcome;
}

}  // namespace modegrid::analysis
