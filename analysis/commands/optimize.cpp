#include <regex>
#include <vector>

#include <fmt/core.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/landscape.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/prediction/optimize.hpp"

namespace modegrid::analysis {
namespace {

/// The text with values in place of the varied names, but not of argument names.
std::string pasteable(std::string text, const Search& search, const std::vector<double>& best) {
  for (std::size_t k = 0; k < best.size(); ++k) {
    const std::string value = fmt::format("{:.8g}", best[k]);
    text = std::regex_replace(text, std::regex("\\b" + search.vary[k].name + R"(\b(?!\s*[=(]))"),
                              best[k] < 0 ? "(" + value + ")" : value);
  }
  return text;
}

}  // namespace

Outcome optimize(const Options& given, const Progress& progress) {
  const std::vector<Search::Bounds> bounds = read_bounds(given);
  const Request request(given, kTwoGrids);
  const Options& options = request.options;
  const auto trial = [request](const Parameters& values) {
    const Case c = request.at(request.options, values);
    // Throws for variable coefficients, which would need a map for every trial.
    if (c.problem.system().varies()) modegrid::predict(c.problem, c.method);
    return Trial{c.problem, c.method,
                 read_smoothing_request(request.options, c.problem, c.method).sweeps};
  };
  const Search search{bounds, trial,
                      static_cast<Search::Objective>(
                          index_of_choice("objective", options.text("objective", "smoothing"))),
                      combinations(read_ranges(options, "worst")), read_frequencies(options)};
  const Optimum optimum = modegrid::optimize(search, progress);

  Outcome outcome{{}, request.warnings};
  outcome.warnings.insert(outcome.warnings.end(), optimum.warnings.begin(), optimum.warnings.end());
  io::Row& row = outcome.table.rows.emplace_back();
  std::vector<double> best;
  for (const Search::Bounds& bound : bounds)
    row.set(bound.name, best.emplace_back(optimum.values.at(bound.name)));
  row.set("rho", optimum.rho);
  if (optimum.rho_fine) row.set("rho_fine", *optimum.rho_fine);
  row.set("smoother", pasteable(options.text("smoother"), search, best));
  if (options.has("post-smoother"))
    row.set("post_smoother", pasteable(options.text("post-smoother"), search, best));

  Parameters values = optimum.values;
  values.insert(search.cases[0].begin(), search.cases[0].end());
  outcome.table.settings = operator_settings(request.at(options, values).problem, options)
                               .set("objective", options.text("objective", "smoothing"));
  if (search.objective == Search::Objective::cycle)
    outcome.table.settings.append(method_settings(options));
  outcome.figures.emplace_back("plot", [=] { return landscape(search, best); });
  return outcome;
}

}  // namespace modegrid::analysis
