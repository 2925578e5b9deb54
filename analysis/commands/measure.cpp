#include <cmath>

#include <fmt/format.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"

namespace modegrid::analysis {

Outcome measure(const Options& given, const Progress& progress) {
  const Request request(given);
  const MeasureRequest asked{given.integer("cycles", 20, 1, 100'000), given.has("asymptotic")};
  Outcome outcome{{}, request.warnings};
  // The table has a column for the smoother only if one was named.
  tabulate(
      given.has("smoother") || given.has("method") ? request.options : given, {}, false,
      [&](const Options& one, const Parameters& varied) {
        const Case c = request.at(one, varied);
        const Reduction found = modegrid::measure(c.problem, c.method, asked, progress);
        CaseResult result;
        result.row.set("mean_factor", found.mean_factor).set("last_factor", found.last_factor);
        result.row.set("cycles_per_digit", found.mean_factor < 1
                                               ? io::Value(-1 / std::log10(found.mean_factor))
                                               : io::Missing{"the residual does not fall"});
        if (found.cycles < asked.cycles)
          result.warnings.push_back(fmt::format(
              "only {} cycle(s) count: after them the residual was {}", found.cycles,
              std::isfinite(found.last_factor) ? "rounding" : "past the range of numbers"));
        if (found.error_factor) result.row.set("error_factor", *found.error_factor);
        if (found.asymptotic_factor) result.row.set("asymptotic_factor", *found.asymptotic_factor);
        outcome.table.settings =
            problem_settings(c.problem, one).append(method_settings(request.options));
        return result;
      },
      outcome);
  return outcome;
}

}  // namespace modegrid::analysis
