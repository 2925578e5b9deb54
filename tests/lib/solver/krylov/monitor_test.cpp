#include <algorithm>
#include <cmath>
#include <functional>

#include "modegrid/solver/krylov/monitor.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

using solver::Status;

/// Feeds the monitor value(1), value(2), ... until it stops.
solver::Result watch(const std::function<double(int)>& value, const solver::Options& options = {},
                     double rounding_level = 0) {
  solver::Monitor monitor(options, 2, 2, [&] { return 2 * rounding_level; });
  for (int k = 1; monitor.running(); ++k) monitor.proceed(2 * value(k));
  return monitor.result();
}

}  // namespace

TEST_CASE("the monitor names why an iteration ended") {
  const solver::Result halving = watch([](int k) { return std::pow(0.5, k); });
  CHECK((halving.converged() && halving.iterations == 27 && halving.history.size() == 28));
  CHECK(halving.mean_factor().value() == near(0.5, 1e-12));
  CHECK(watch([](int k) { return std::pow(0.95, k); }).status == Status::iteration_limit);
  CHECK(watch([](int) { return 0.5; }).status == Status::stalled);
  CHECK(watch([](int k) { return std::pow(3, k); }).status == Status::diverged);
  CHECK(watch([](int) { return NAN; }).status == Status::diverged);
  const solver::Result floor =
      watch([](int k) { return std::max(std::pow(0.1, k), 1e-6); }, {}, 1e-6);
  CHECK((floor.status == Status::rounding_level && floor.iterations == 9));
}

TEST_CASE("a residual may rise for a while before it falls") {
  CHECK(watch([](int k) { return k < 20 ? k : std::pow(0.1, k - 20); }).converged());
}

TEST_CASE("the caller can stop it, unless it has just converged") {
  solver::Options options;
  options.progress = [](int iteration, double) { return iteration < 3; };
  const solver::Result stopped = watch([](int k) { return std::pow(0.5, k); }, options);
  CHECK((stopped.status == Status::interrupted && stopped.iterations == 3));
  CHECK(watch([](int k) { return std::pow(1e-3, k); }, options).converged());
}

TEST_CASE("an estimate of convergence stands only if the true residual confirms it") {
  solver::Options options;
  options.krylov = solver::Krylov::cg;
  solver::Monitor monitor(options, 1, 1, [] { return 0.0; });
  CHECK_FALSE(monitor.proceed(1e-9));
  CHECK(monitor.confirm(1e-4));
  CHECK(monitor.result().history.back() == 1e-4);
  CHECK_FALSE(monitor.proceed(1e-9));
  CHECK_FALSE(monitor.confirm(2e-9));
  CHECK(monitor.result().converged());
}

}  // namespace modegrid::testing
