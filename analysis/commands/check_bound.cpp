#include "modegrid/commands/check_bound.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/commands/settings.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/aggregate_check.hpp"
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

namespace {

io::Row keys_of(const AggregateCheck& found) {
  return io::Row()
      .set("condition_bound", found.local_bounds.empty()
                                  ? io::Value(io::Missing{"the bound holds only for an M-matrix"})
                                  : std::ranges::max(found.local_bounds))
      .set("measured_condition", found.measured);
}

/// The bounds on the grid that the rows lie in, if there is one.
struct BoundMap {
  BoundMap(const Problem& problem, const AggregateCheck& found)
      : grid(problem.grid()), values(found.local_bounds) {
    const ListedMatrix* listed = problem.system().listed();
    if (listed != nullptr && !listed->embedding.places.empty()) {
      grid = listed->embedding.grid;
      values.assign(grid.unknowns(), NAN);
      for (std::size_t i = 0; i < found.local_bounds.size(); ++i)
        values[listed->embedding.places[i]] = found.local_bounds[i];
    }
    const double largest = std::ranges::max(found.local_bounds);
    worst = unflatten(std::ranges::find(values, largest) - values.begin(), grid.size);
  }

  Grid grid;
  std::vector<double> values;
  Offset worst;
};

/// In 3D, the plane through the worst place.
Figure bound_figure(const BoundMap& map, const Placement& placement) {
  Grid plane = map.grid;
  plane.dim = std::min(2, plane.dim);
  plane.size[2] = plane.size[kComponentAxis] = 1;
  const Index first = flatten(map.worst * Offset{0, 0, 1, 1}, map.grid.size);
  Panel panel = field_panel("local bound", plane, placement, std::span(map.values).subspan(first));
  panel.title = "Local bound on the condition number";
  if (map.grid.dim == 3)
    panel.title += fmt::format(" at z = {:g}", placement.coordinate(2, map.worst[2]));
  panel.series.push_back({"worst place",
                          Series::Style::marker,
                          {{placement.coordinate(0, map.worst[0]),
                            panel.image ? placement.coordinate(1, map.worst[1])
                                        : map.values[flatten(map.worst, map.grid.size)]}}});
  return {panel};
}

CaseResult check_one(const Problem& problem, const Options& options, const Progress& progress,
                     Outcome& outcome) {
  const AggregateCheck found = check_aggregates(problem, progress);
  CaseResult result{keys_of(found), remarks_on(problem, {})};
  result.row.set("coarse_unknowns", found.coarse_unknowns);
  for (const char* key : {"smoothing", "smoothing_dirichlet", "predicted", "measured_periodic",
                          "predicted_dirichlet", "measured_dirichlet", "cycles_to_tolerance"}) {
    if (!describes_method(options)) result.row.set(key, io::Missing{"aggregates have no factor"});
  }
  outcome.table.settings = problem_settings(problem, options).set("coarse", "aggregates");
  if (found.local_bounds.empty()) {
    result.row.set("verdict", "inconclusive: there is no bound to compare with");
    return result;
  }
  const BoundMap map(problem, found);
  const bool holds = found.measured <= 1.01 * std::ranges::max(found.local_bounds);
  outcome.succeeded = outcome.succeeded && holds;
  std::vector<double> point(map.grid.dim);
  for (int axis = 0; axis < map.grid.dim; ++axis) point[axis] = map.worst[axis];
  result.row.set("worst_point", point)
      .set("verdict", holds ? "agree: two levels of aggregates stay within their bound"
                            : "disagree: two levels of aggregates exceed their bound");
  if (!options.has("sweep"))
    outcome.figures.emplace_back(
        "plot", [map, placement = problem.placement()] { return bound_figure(map, placement); });
  return result;
}

}  // namespace

io::Row condition_keys(const Problem& problem, const Progress& progress, Figure& figure) {
  try {
    const AggregateCheck found = check_aggregates(problem, progress);
    if (!found.local_bounds.empty()) figure = bound_figure({problem, found}, problem.placement());
    return keys_of(found);
  } catch (const Breakdown& why) {
    return io::Row()
        .set("condition_bound", io::Missing{why.what()})
        .set("measured_condition", io::Missing{why.what()});
  }
}

std::optional<Outcome> check_bound(const Options& given, const Progress& progress) {
  const Options options = expand_method(given);
  const bool is_stated = options.text("coarse") == "aggregates";
  const bool may_be_listed = options.has("matrix") && !describes_method(options);
  if (!is_stated && given.text("method") != "auto" && !may_be_listed) return std::nullopt;
  const Equation equation = read_equation(options);
  const Problem first = read_problem(equation, options, first_case(options).second);
  const bool has_no_other =
      is_stated || (first.system().listed() != nullptr && first.grid().dim == 1);
  if (!has_no_other &&
      (given.text("method") != "auto" || !has_aggregates(automatic_plan(first).method.value())))
    return std::nullopt;
  if (options.has("engine") && options.text("engine") != "native")
    throw Error("aggregates need the native engine");

  Outcome outcome{{}};
  try {
    tabulate(
        options, {}, false,
        [&](const Options& /*one*/, const Parameters& varied) {
          return check_one(varied.empty() ? first : read_problem(equation, options, varied),
                           options, progress, outcome);
        },
        outcome);
  } catch (const Breakdown&) {
    if (has_no_other) throw;
    return std::nullopt;
  }
  if (describes_method(options.without("coarse")))
    outcome.warnings.emplace_back(
        "the figures are those of two levels with one sweep on each side, whatever the cycle and "
        "its sweeps");
  if (options.has("sweep"))
    outcome.figures.emplace_back("plot", [=, rows = outcome.table.rows] {
      return sweep_figure(options, rows, {"measured_condition", "condition_bound"});
    });
  return outcome;
}

}  // namespace modegrid::analysis
