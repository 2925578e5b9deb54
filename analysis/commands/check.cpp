#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/output/figures.hpp"

namespace modegrid::analysis {

namespace {

CaseResult check_row(const Check& found) {
  CaseResult result{{}, found.warnings};
  io::Row& row = result.row;
  row.set("smoothing", found.smoothing.rho)
      .set("smoothing_dirichlet", found.smoothing.rho_dirichlet)
      .set("predicted", found.predicted);
  row.set("measured_periodic",
          found.periodic ? io::Value(found.periodic->factor) : io::Missing{found.why_not_periodic});
  row.set("measured_dirichlet", found.bounded.factor);
  if (found.mode_error) row.set("mode_error", *found.mode_error);
  if (found.smoothing.worst_point)
    row.append(place_of(found.problem, *found.smoothing.worst_point));
  row.set("verdict", found.explanation);
  return result;
}

Figure check_figure(const Check& found, const LevelMethod& finest) {
  std::vector<std::pair<std::string, std::vector<double>>> histories;
  const auto add = [&](const char* name, const Measurement& run) {
    histories.emplace_back(fmt::format("{}, {:.4g}", name, run.factor), run.history);
  };
  if (found.periodic) add("periodic", *found.periodic);
  add(found.smoothing.worst_point ? "measured" : "Dirichlet", found.bounded);
  return {smoothing_panel(found.problem, finest.pre_smoother, {.coarsening = finest.coarsening}),
          history_panel(histories, found.predicted)};
}

}  // namespace

Outcome check(const Options& given, const Progress& progress) {
  Engine* const engine = read_engine(given);
  const Request request(given, kTwoGrids);
  const Options& options = request.options;
  Outcome outcome{{}, request.warnings};
  std::function<Figure()> last_figure;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        progress("measuring " + one.text("smoother"));
        const Case c = request.at(one, varied);
        const Check found = check_on(engine, c.problem, c.method);
        outcome.succeeded = outcome.succeeded && found.verdict != Verdict::disagree;
        outcome.table.settings =
            (found.smoothing.worst_point ? problem_settings : operator_settings)(found.problem,
                                                                                 options);
        last_figure = [found, finest = c.method.level(0)] { return check_figure(found, finest); };
        return check_row(found);
      },
      outcome);
  outcome.table.settings.append(method_settings(options));
  if (options.has("engine")) outcome.table.settings.set("engine", options.text("engine"));
  outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
    return options.has("sweep") ? sweep_figure(options, rows, {"measured_dirichlet", "predicted"})
                                : last_figure();
  });
  return outcome;
}

}  // namespace modegrid::analysis
