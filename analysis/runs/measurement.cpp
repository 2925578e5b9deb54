#include "modegrid/runs/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include <fmt/format.h>

#include "modegrid/runs/slowest_mode.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"

namespace modegrid::analysis {

namespace {

double factor_of_next_cycles(const ErrorIteration& iteration) {
  constexpr int kCycles = 4;
  double product = 1;
  iteration.normalise();
  for (int cycle = 0; cycle < kCycles; ++cycle) {
    iteration.cycle();
    product *= iteration.normalise();
  }
  return std::pow(product, 1.0 / kCycles);
}

}  // namespace

Measurement settled_factor(const ErrorIteration& iteration, const Patience& patience) {
  constexpr std::size_t kShownCycles = 30;
  constexpr double kTolerance = 1e-8;
  Measurement result;
  std::vector<double> logs;
  double first_residual = 0;
  double residual = 1;
  // The mean reduction in cycles (from, to].
  const auto mean = [&](int from, int to) {
    return std::exp((logs[to] - logs[from]) / (to - from));
  };
  const auto misses_expected = [&] {
    return patience.expected &&
           std::abs(result.factor - *patience.expected) > 0.005 * *patience.expected + 1e-7;
  };
  bool may_isolate = patience.is_nearly_normal && iteration.isolate;
  for (int cycle = 0;; ++cycle) {
    const double size = iteration.normalise();
    if (size == 0) return {0, result.history, result.cycles_to_tolerance.value_or(cycle)};
    if (!std::isfinite(size)) return {INFINITY, result.history};
    logs.push_back((logs.empty() ? 0 : logs.back()) + std::log(size));
    const bool awaits_tolerance = patience.to_tolerance && !result.cycles_to_tolerance;
    if (result.history.size() <= kShownCycles || awaits_tolerance) {
      if (cycle == 0) first_residual = iteration.residual_norm();
      residual = cycle == 0
                     ? 1
                     : std::exp(logs.back() - logs[0]) * iteration.residual_norm() / first_residual;
      if (result.history.size() <= kShownCycles) result.history.push_back(residual);
      if (awaits_tolerance && residual <= kTolerance) result.cycles_to_tolerance = cycle;
    }
    if (may_isolate && cycle >= static_cast<int>(kShownCycles) && !awaits_tolerance) {
      may_isolate = false;
      if (iteration.isolate(mean(cycle / 2, cycle))) {
        result.factor = factor_of_next_cycles(iteration);
        if (!misses_expected()) return result;
      }
    }
    if (cycle >= std::min(80, patience.most_cycles) && cycle % 20 == 0) {
      result.factor = mean(cycle / 2, cycle);
      // Below a dense top of the spectrum the mean rises like 1 - c/k, so doubling k shows what is
      // left.
      const bool steady = std::abs(result.factor / mean(cycle / 4, cycle / 2) - 1) < 1e-3;
      const bool settled = misses_expected() ? cycle >= 4 * patience.most_cycles
                                             : steady || cycle >= patience.most_cycles;
      const bool may_arrive =
          awaits_tolerance &&
          residual * std::pow(result.factor, 10 * patience.most_cycles - cycle) < kTolerance;
      if (settled && !may_arrive) return result;
    }
    if (patience.progress) report_or_stop(patience.progress, fmt::format("cycle {}", cycle + 1));
    iteration.cycle();
  }
}

Measurement asymptotic_factor(solver::Hierarchy& hierarchy,
                              const std::function<void(solver::View)>& project,
                              const Patience& patience) {
  const solver::LevelOperators& a = hierarchy.finest();
  const Buffer error(a.length());
  const Buffer zero(a.length());
  solver::fill_random(error, 7);
  const auto normalise = [&] {
    if (project) project(error);
    const double size = solver::norm(error);
    solver::add(1 / size, error, 0, error);
    return size;
  };
  const auto residual_norm = [&] {
    a.multiply(error, hierarchy.work());
    return solver::norm(hierarchy.work());
  };
  const auto isolate = [&](double factor) {
    const auto cycle = [&](solver::View u) {
      report_or_stop(patience.progress, "isolating the slowest mode");
      hierarchy.cycle(u, zero);
      if (project) project(u);
    };
    return isolate_slowest_mode(cycle, factor, error);
  };
  return settled_factor({normalise, residual_norm, [&] { hierarchy.cycle(error, zero); }, isolate},
                        patience);
}

Measurement bounded_factor(const solver::Operator& a, const Method& method,
                           const Patience& patience, const solver::Fidelity& fidelity) {
  const solver::ReducedSystem system = solver::reduced_for(a, method);
  const auto project = [&](solver::View u) {
    for (const Index i : system.fixed) u[i] = 0;
    system.regions.remove_means(u);
  };
  solver::Hierarchy hierarchy(solver::reduced_operator(a, system), method, solver::Kernels::fastest,
                              fidelity);
  return asymptotic_factor(hierarchy, project, patience);
}

Measurement bounded_factor(solver::Cycles& cycles, const Patience& patience,
                           const std::function<void(solver::View)>& project) {
  const auto all = [&](solver::View u) {
    cycles.mask(u);
    cycles.centre(u);
    if (project) project(u);
  };
  return asymptotic_factor(cycles.in_double(), all, patience);
}

solver::Fidelity fidelity_for(double factor, solver::Seam seam) {
  return {seam, std::clamp(1e-3 * factor, 1e-9, 1e-3)};
}

}  // namespace modegrid::analysis
