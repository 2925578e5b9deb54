#include <regex>
#include <vector>

#include <fmt/core.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/formulas.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/searches.hpp"
#include "modegrid/commands/settings.hpp"

namespace modegrid::analysis {
namespace {

/// The text with values in place of the varied names, but not of argument names.
std::string pasteable(std::string text, const Parameters& best) {
  for (const auto& [name, value] : best) {
    text = std::regex_replace(text, std::regex("\\b" + name + R"(\b(?!\s*[=(]))"),
                              fmt::format(fmt::runtime(value < 0 ? "({:.8g})" : "{:.8g}"), value));
  }
  return text;
}

}  // namespace

Outcome optimize(const Options& given, const Progress& progress) {
  if (has_formula(given)) return optimize_formula(given, progress);
  read_bounds(given);
  const Request request(given, kTwoGrids);
  const Options& options = request.options;
  const auto trial = [request](const Parameters& values) {
    const Case c = request.at(request.options, values);
    // Throws for variable coefficients, which would need a map for every trial.
    if (c.problem.system().varies()) modegrid::predict(c.problem, c.method);
    return Trial{c.problem, c.method,
                 read_smoothing_request(request.options, c.problem, c.method).sweeps};
  };
  const Search search = read_search(options, trial);
  const Optimum optimum = modegrid::optimize(search, progress);

  Outcome outcome = outcome_of(optimum, minimax_of(search));
  outcome.warnings.insert(outcome.warnings.begin(), request.warnings.begin(),
                          request.warnings.end());
  io::Row& row = outcome.table.rows[0];
  row.set("smoother", pasteable(options.text("smoother"), optimum.values));
  if (options.has("post-smoother"))
    row.set("post_smoother", pasteable(options.text("post-smoother"), optimum.values));

  Parameters values = optimum.values;
  values.insert(search.cases[0].begin(), search.cases[0].end());
  outcome.table.settings = operator_settings(request.at(options, values).problem, options)
                               .set("objective", options.text("objective", "smoothing"));
  if (search.objective == Search::Objective::cycle)
    outcome.table.settings.append(method_settings(options));
  return outcome;
}

}  // namespace modegrid::analysis
