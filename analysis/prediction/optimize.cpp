#include "modegrid/prediction/optimize.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {

namespace {

Parameters named(const Search& search, const std::vector<double>& point, Parameters values = {}) {
  for (std::size_t k = 0; k < point.size(); ++k) values[search.vary[k].name] = point[k];
  return values;
}

double worst_factor(const Search& search, const std::vector<double>& point) {
  const auto value_of = [](const auto& factors) { return factors.rho_sup.value_or(factors.rho); };
  double worst = 0;
  for (const Parameters& values : search.cases) {
    const Trial trial = search.trial(named(search, point, values));
    const LevelMethod& finest = trial.method.level(0);
    // An optimum would hide the edge pi / 2 of the rough frequencies between the samples.
    Frequencies with_edges = search.frequencies;
    for (int axis = 0; axis < trial.problem.dim() && !trial.problem.system().varies(); ++axis) {
      while (with_edges.shift == 0 &&
             with_edges.refinement * trial.problem.system().intervals()[axis] % 4 != 0)
        ++with_edges.refinement;
    }
    worst = std::max(worst, search.objective == Search::Objective::cycle
                                ? value_of(predict(trial.problem, trial.method, search.frequencies))
                                : value_of(smoothing(trial.problem, finest.pre_smoother,
                                                     {trial.sweeps, finest.coarsening, with_edges,
                                                      finest.texts.coarsening})));
  }
  return worst;
}

/// A few samples can hide a slow mode between them, above all near zero, and a search finds such
/// gaps.
void verify(Search search, const std::vector<double>& best, Optimum& optimum) {
  const Problem problem = search.trial(named(search, best, search.cases[0])).problem;
  if (search.frequencies.supremum || problem.system().varies()) return;
  const int target = std::array{1024, 128, 32}[problem.dim() - 1];
  search.frequencies.refinement = std::clamp(target / reach(problem.system().intervals()), 2, 16);
  try {
    optimum.rho_fine = worst_factor(search, best);
  } catch (const Error& why) {
    optimum.warnings.push_back(
        fmt::format("the optimum could not be verified on finer sampling: {}", why.what()));
  }
  if (optimum.rho_fine > 1.05 * optimum.rho + 0.005)
    optimum.warnings.push_back(
        fmt::format("the samples mislead: with {} times as many along each axis, these values give "
                    "{:.4g}, not {:.4g}; search again with a larger n",
                    search.frequencies.refinement, optimum.rho_fine.value_or(0), optimum.rho));
}

}  // namespace

analysis::Objective analysis::objective_of(const Search& search) {
  constexpr double kUnusable = 1e30;
  return [search](const std::vector<double>& point) {
    try {
      return worst_factor(search, point);
    } catch (const Error&) {
      return kUnusable;
    }
  };
}

Optimum optimize(const Search& search, const Progress& progress) {
  if (search.vary.empty() || search.cases.empty() || !search.trial)
    throw Error("a search needs a parameter to vary, a case, and a trial function");
  std::vector<std::array<double, 2>> box;
  for (const auto& [name, low, high] : search.vary) {
    if (!(low < high) || !std::isfinite(high - low))
      throw Error(fmt::format("the range of {} must rise, and be finite", name));
    if (std::ranges::count(search.vary, name, &Search::Bounds::name) > 1)
      throw Error(fmt::format("the parameter '{}' is varied twice", name));
    box.push_back({low, high});
  }
  std::mutex reporting;
  int trials = 0;
  const auto counted = [&,
                        factor = analysis::objective_of(search)](const std::vector<double>& point) {
    {
      const std::lock_guard lock(reporting);
      report_or_stop(progress, fmt::format("trial {}", ++trials));
    }
    return factor(point);
  };
  const std::vector<double> best = analysis::minimise(counted, box);
  // An error at other points only rules them out, but one at the best point is reported.
  Optimum result{named(search, best), worst_factor(search, best)};
  for (const auto& [name, low, high] : search.vary) {
    const double value = result.values.at(name);
    if (std::min(value - low, high - value) < 1e-6 * (high - low))
      result.warnings.push_back(fmt::format("the best {} lies at an end of its range", name));
  }
  verify(search, best, result);
  const Trial trial = search.trial(named(search, best, search.cases[0]));
  result = analysis::with_remarks(result, trial.problem, trial.method);
  return result;
}

}  // namespace modegrid
