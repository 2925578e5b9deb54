#include "modegrid/prediction/minimise.hpp"

#include <cmath>
#include <vector>

#include <boost/math/tools/minima.hpp>
#include <nlopt.hpp>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::analysis {
namespace {

using Box = std::vector<std::array<double, 2>>;

struct Sample {
  double value;
  std::vector<double> point;
};

/// A scan brackets the minimum for Brent's method.
std::vector<double> minimise_one(const Objective& objective, const std::array<double, 2>& range) {
  constexpr Index kSteps = 32;
  const auto at = [&](Index i) {
    return std::lerp(range[0], range[1],
                     static_cast<double>(std::clamp<Index>(i, 0, kSteps)) / kSteps);
  };
  std::vector<double> values(kSteps + 1);
  parallel_for(kSteps + 1, [&](Index i, int) { values[i] = objective({at(i)}); });
  const Index best = std::ranges::min_element(values) - values.begin();
  const auto [x, value] = boost::math::tools::brent_find_minima(
      [&](double t) { return objective({t}); }, at(best - 1), at(best + 1), 26);
  return {value <= values[best] ? x : at(best)};
}

/// A simplex collapses on a kink, so it is started afresh until that no longer helps.
void polish(const Objective& objective, const Box& box, Sample& trial) {
  nlopt::opt search(nlopt::LN_NELDERMEAD, static_cast<unsigned>(box.size()));
  std::array<std::vector<double>, 2> bounds;
  for (const auto& range : box) {
    for (const int end : {0, 1}) bounds[end].push_back(range[end]);
  }
  search.set_lower_bounds(bounds[0]);
  search.set_upper_bounds(bounds[1]);
  // NLopt would turn an exception into one of its own, so it is kept and thrown again.
  struct Call {
    const Objective& objective;
    std::exception_ptr failure = {};
  } call{objective};
  search.set_min_objective(
      [](const std::vector<double>& x, std::vector<double>&, void* data) {
        auto& [function, failure] = *static_cast<Call*>(data);
        try {
          return function(x);
        } catch (...) {
          failure = std::current_exception();
          throw nlopt::forced_stop();
        }
      },
      &call);
  search.set_xtol_rel(1e-8);
  search.set_maxeval(300 * static_cast<int>(box.size()));
  for (int restart = 0; restart < 8; ++restart) {
    std::vector<double> steps;
    for (const auto& range : box)
      steps.push_back((range[1] - range[0]) * (restart == 0 ? 0.1 : 0.01));
    search.set_initial_step(steps);
    const double before = trial.value;
    try {
      search.optimize(trial.point, trial.value);
    } catch (const nlopt::forced_stop&) {
      std::rethrow_exception(call.failure);
    } catch (const nlopt::roundoff_limited&) {
      return;
    }
    if (trial.value > before - 1e-9) return;
  }
}

}  // namespace

std::vector<double> minimise(const Objective& objective, const Box& box) {
  if (box.size() == 1) return minimise_one(objective, box[0]);
  constexpr Index kStarts = 6;
  std::vector<Sample> trials(100 * box.size());
  parallel_for(std::ssize(trials), [&](Index i, int) {
    std::vector<double> point(box.size());
    solver::fill_random(point, static_cast<unsigned>(i));
    for (std::size_t k = 0; k < box.size(); ++k)
      point[k] = std::lerp(box[k][0], box[k][1], (point[k] + 1) / 2);
    trials[i] = {objective(point), point};
  });
  std::ranges::stable_sort(trials, {}, &Sample::value);
  parallel_for(kStarts, [&](Index i, int) { polish(objective, box, trials[i]); });
  return std::ranges::min(trials, {}, &Sample::value).point;
}

}  // namespace modegrid::analysis
