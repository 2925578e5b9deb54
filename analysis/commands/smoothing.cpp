#include <algorithm>
#include <vector>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/formulas.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"
#include "modegrid/prediction/frozen_map.hpp"

namespace modegrid::analysis {

namespace {

CaseResult smoothing_row(const Case& c, const Options& options) {
  const Smoother& smoother = c.method.level(0).pre_smoother;
  const SmoothingRequest asked = read_smoothing_request(options, c.problem, c.method);
  const Smoothing factors = modegrid::smoothing(c.problem, smoother, asked);
  CaseResult result{{}, factors.warnings};
  result.row.set("rho", factors.rho).set("rho_dirichlet", factors.rho_dirichlet);
  if (factors.rho_sup) result.row.set("rho_sup", *factors.rho_sup);
  if (factors.rho_half_open) result.row.set("rho_half_open", *factors.rho_half_open);
  result.row.set("theta", frequency_value(factors.theta, c.problem.dim()))
      .set("h_ellipticity", factors.h_ellipticity);
  if (factors.worst_point) {
    result.row.append(place_of(c.problem, *factors.worst_point));
  } else if (options.has("reduction")) {
    const auto [low, high] =
        fourier::reduction_factors(c.problem.system().fourier_operator(c.method), smoother,
                                   sampling_of(c.problem, asked.frequencies), asked.coarsening);
    result.row.set("rho_low", low).set("rho_high", high);
  }
  return result;
}

/// A panel for each row, at its worst case.
Figure smoothing_figure(const Request& request, const std::vector<io::Row>& rows) {
  Figure figure;
  for (const io::Row& row : rows) {
    Parameters worst;
    for (const Range& range : read_ranges(request.options, "worst"))
      worst[range.name] = row.number(range.name).value_or(range.values[0]);
    const Case c =
        request.at(request.options.with("smoother", io::to_text(*row.find("smoother"))), worst);
    figure.push_back(smoothing_panel(c.problem, c.method.level(0).pre_smoother,
                                     read_smoothing_request(request.options, c.problem, c.method)));
  }
  return figure;
}

}  // namespace

Outcome smoothing(const Options& given, const Progress& progress) {
  if (has_formula(given)) return smoothing_formula(given, progress);
  const Request request(given);
  const Problem first = read_problem(request.equation, given, first_case(given).second);
  const bool mapped = first.system().varies();
  Outcome outcome{{}};
  tabulate(
      request.options, {"rho", "rho_dirichlet", "rho_sup", "rho_half_open", "rho_low", "rho_high"},
      !mapped,
      [&](const Options& one, const Parameters& varied) {
        return smoothing_row(request.at(one, varied), one);
      },
      outcome, progress);
  if (std::ranges::any_of(outcome.table.rows,
                          [](const io::Row& row) { return row.find("rho_half_open") != nullptr; }))
    outcome.warnings.emplace_back(
        "rho is set by frequencies on the edge of the rough region, where both signs count as "
        "rough; rho_half_open counts one of each pair as smooth, as --edge half-open does");

  io::Row& settings = outcome.table.settings;
  settings = mapped ? problem_settings(first, given)
                          .set("coefficients", "frozen at each point; the worst is shown")
                    : operator_settings(first, given);
  settings.append(method_settings(given.over({{"coarsening", "full"}})));
  settings.set("sweeps", given.has("sweeps") ? io::Value(given.text("sweeps")) : Index{1});
  outcome.figures.emplace_back("plot", [request, rows = outcome.table.rows] {
    return request.options.has("sweep")
               ? sweep_figure(request.options, rows, {"rho", "rho_dirichlet"})
               : smoothing_figure(request, rows);
  });
  return outcome;
}

}  // namespace modegrid::analysis
