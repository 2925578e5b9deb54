#include "modegrid/prediction/minimise.hpp"

#include <cmath>
#include <vector>

#include <boost/math/tools/minima.hpp>
#include <nlopt.hpp>

#include "modegrid/base/parallel.hpp"

namespace modegrid::analysis {
namespace {

/// A scan brackets the minimum for Brent's method.
Sample minimise_one(const Objective& objective, const std::array<double, 2>& range) {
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
  return value <= values[best] ? Sample{value, {x}} : Sample{values[best], {at(best)}};
}

}  // namespace

Sample minimise(const Objective& objective, const Box& box, Sample start, double step,
                double tolerance) {
  if (box.size() == 1) return minimise_one(objective, box[0]);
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
  const auto share = [&](double fraction) {
    std::vector<double> lengths;
    for (const auto& range : box) lengths.push_back((range[1] - range[0]) * fraction);
    return lengths;
  };
  search.set_xtol_abs(share(tolerance));
  search.set_maxeval(300 * static_cast<int>(box.size()));
  // A simplex collapses on a kink, so it is started afresh until that no longer helps.
  for (int restart = 0; restart < 8; ++restart) {
    search.set_initial_step(share(restart == 0 ? step : std::max(step / 10, 10 * tolerance)));
    const double before = start.value;
    try {
      search.optimize(start.point, start.value);
    } catch (const nlopt::forced_stop&) {
      std::rethrow_exception(call.failure);
    } catch (const nlopt::roundoff_limited&) {
      break;
    }
    if (start.value > before * (1 - 10 * tolerance)) break;
  }
  return start;
}

}  // namespace modegrid::analysis
