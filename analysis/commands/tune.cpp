#include <vector>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/toml_files.hpp"

namespace modegrid::analysis {

Outcome tune(const Options& options, const Progress& progress) {
  const Problem problem = read_problem(options);
  const std::vector<TimedPlan> finished = modegrid::tune(problem, progress);
  Outcome outcome{{}};
  outcome.table.settings = problem_settings(problem, options);
  outcome.table.summary =
      "predicted is the asymptotic factor on two grids without walls; measured is the mean "
      "reduction in a whole solve";
  outcome.succeeded = !finished.empty();
  for (const TimedPlan& entry : finished) {
    outcome.table.rows.push_back(io::Row()
                                     .set("predicted", entry.predicted
                                                           ? io::Value(*entry.predicted)
                                                           : io::Missing{entry.why_not_predicted})
                                     .set("measured", entry.measured)
                                     .set("seconds_per_digit", entry.seconds_per_digit)
                                     .set("method", to_string(entry.plan)));
  }
  if (finished.empty())
    outcome.warnings.emplace_back(
        "no candidate converged; `solve` can still fall back on a direct solver");
  if (!finished.empty() && options.has("output")) {
    outcome.file_writers.emplace_back([=] {
      io::write_file(options.text("output"), [&](std::ostream& out) {
        out << write_method_file(to_options(finished[0].plan));
      });
    });
  }
  return outcome;
}

}  // namespace modegrid::analysis
