#include "modegrid/prediction/minimax.hpp"

#include <atomic>

#include "support.hpp"

namespace modegrid::testing {
namespace {

/// The largest |(1 - a t)(1 - b t)| over 1001 points of [1, 4], whose least is 9/41.
analysis::Minimax two_steps(std::atomic<int>& whole_looks) {
  const auto worst = [&](const Parameters& p, analysis::Thetas points, int) {
    if (points.empty()) ++whole_looks;
    for (int k = points.empty() ? 0 : 1001; k <= 1000; ++k) points.push_back({1 + 0.003 * k});
    analysis::Worst found{-1, {}};
    for (const fourier::Frequency& t : points) {
      const double value = std::abs((1 - p.at("a") * t[0]) * (1 - p.at("b") * t[0]));
      if (value > found.value) found = {value, {t}};
    }
    return found;
  };
  return {{{"a", 0, 1}, {"b", 0, 1}}, {{}}, worst, [](const Parameters&) { return 1; }, INFINITY};
}

}  // namespace

TEST_CASE("the exchange finds Chebyshev's weights, with few looks at all frequencies") {
  std::atomic<int> whole_looks = 0;
  const Optimum best = least_worst(two_steps(whole_looks), {});
  CHECK(best.rho == near(9.0 / 41, 1e-6));
  CHECK(best.finished);
  CHECK(whole_looks < 50);
}

TEST_CASE("a search that is stopped gives true values, no better than the optimum") {
  std::atomic<int> whole_looks = 0;
  const analysis::Minimax problem = two_steps(whole_looks);
  for (const int trials : {5, 100, 300}) {
    int seen = 0;
    const Optimum best = least_worst(problem, [&](const std::string&) { return ++seen < trials; });
    CHECK_FALSE(best.finished);
    CHECK(best.rho == problem.worst(best.values, {}, 1).value);
  }
  CHECK_THROWS_AS(least_worst(problem, [](const std::string&) { return false; }), Interrupted);
}

}  // namespace modegrid::testing
