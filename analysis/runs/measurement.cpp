#include "modegrid/runs/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include <fmt/format.h>

#include "modegrid/runs/slowest_mode.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {

namespace {

/// The unknowns of a point whose constants solve the homogeneous equations.
std::vector<int> floating_components(const StencilField& a, const std::vector<Index>& fixed) {
  const int components = a.grid().components();
  if (components == 1)
    return solver::annihilates_constants(a) ? std::vector{0} : std::vector<int>{};
  const Index points = a.grid().unknowns() / components;
  std::vector<int> floating;
  for (int component = 0; component < components; ++component) {
    const Buffer constant(a.grid().unknowns());
    const Buffer image(a.grid().unknowns());
    std::ranges::fill(constant.subspan(component * points, points), 1.0);
    for (const Index i : fixed) constant[i] = 0;
    solver::RowOperator(a).apply(constant, image);
    if (solver::norm(image) <= 1e-13 * solver::absolute_product_norm(a, constant))
      floating.push_back(component);
  }
  return floating;
}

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
  const solver::RowOperator& a = hierarchy.finest().matrix;
  const Buffer error(a.grid().unknowns());
  const Buffer zero(a.grid().unknowns());
  solver::fill_random(error, 7);
  const auto normalise = [&] {
    if (project) project(error);
    const double size = solver::norm(error);
    solver::add(1 / size, error, 0, error);
    return size;
  };
  const auto residual_norm = [&] {
    a.apply(error, hierarchy.work());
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
  solver::Operator reduced = a;
  const std::vector<Index> fixed = solver::fixed_unknowns(a.matrix);
  if (!fixed.empty()) reduced.matrix = solver::without_couplings_to(a.matrix, fixed);
  const std::vector<int> floating = floating_components(reduced.matrix, fixed);
  const Index points = a.matrix.grid().unknowns() / a.matrix.grid().components();
  const auto project = [&](solver::View u) {
    for (const Index i : fixed) u[i] = 0;
    for (const int component : floating) {
      const solver::View own = u.subspan(component * points, points);
      const double mean =
          std::accumulate(own.begin(), own.end(), 0.0) /
          static_cast<double>(points - std::ssize(fixed) / a.matrix.grid().components());
      for (double& value : own) value -= mean;
    }
    for (const Index i : fixed) u[i] = 0;
  };
  solver::Hierarchy hierarchy(reduced, method, solver::Kernels::fastest, fidelity);
  return asymptotic_factor(hierarchy, project, patience);
}

solver::Fidelity fidelity_for(double factor, solver::Seam seam) {
  return {seam, std::clamp(1e-3 * factor, 1e-9, 1e-3)};
}

}  // namespace modegrid::analysis
