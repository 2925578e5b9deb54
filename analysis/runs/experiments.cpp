#include "modegrid/runs/experiments.hpp"

#include <cmath>

#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {
namespace {

using fourier::Complex;
using fourier::Frequency;
using solver::View;

Complex wave(const Frequency& theta, const Offset& point) {
  return std::polar(1.0, theta[0] * point[0] + theta[1] * point[1] + theta[2] * point[2]);
}

Grid box_of(int dim, int n, bool periodic) {
  return (periodic ? Grid::torus : Grid::dirichlet)(n, dim > 1 ? n : 0, dim > 2 ? n : 0);
}

/// `settle` trades the last digits of a factorisation for memory, and a symbol has them all.
std::vector<Step> without_settling(std::vector<Step> steps) {
  for (Step& step : steps) {
    if (auto* factors = std::get_if<IncompleteLu>(&step.rule)) factors->settle = 0;
    if (auto* damped = std::get_if<Damped>(&step.rule))
      damped->steps = without_settling(damped->steps);
  }
  return steps;
}

/// The harmonics of theta span the functions wave(theta) * (any function of the cell), so the
/// projection on them is a mean over each class of points.
void remove_harmonics(const Grid& grid, const Offset& period, const Frequency& theta, View u) {
  std::array<std::vector<Complex>, 3> phases;
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i < grid.size[axis]; ++i)
      phases[axis].push_back(wave(theta, Offset::along(axis, i)));
  }
  const auto visit = [&](auto act) {
    Index i = 0;
    for_each_point(grid.size, [&](const Offset& p) {
      act(u[i++], phases[0][p[0]] * phases[1][p[1]] * phases[2][p[2]], flatten(p % period, period));
    });
  };
  std::vector<Complex> means(volume(period));
  visit([&](double value, Complex phase, Index kind) { means[kind] += value * std::conj(phase); });
  bool own_conjugate = true;
  for (int axis = 0; axis < 3; ++axis)
    own_conjugate = own_conjugate && std::abs(std::sin(theta[axis] * period[axis])) < 1e-9;
  const double weight = (own_conjugate ? 1.0 : 2.0) * static_cast<double>(volume(period)) /
                        static_cast<double>(grid.unknowns());
  visit([&](double& value, Complex phase, Index kind) {
    value -= weight * (means[kind] * phase).real();
  });
}

}  // namespace

Measurement settled_factor(const ErrorIteration& iteration, int most_cycles) {
  constexpr std::size_t kShownCycles = 30;
  Measurement result;
  std::vector<double> logs;
  // The mean reduction in cycles (from, to].
  const auto mean = [&](int from, int to) {
    return std::exp((logs[to] - logs[from]) / (to - from));
  };
  for (int cycle = 0;; ++cycle) {
    const double size = iteration.normalise();
    if (!(size > 0) || !std::isfinite(size)) return {size == 0 ? 0 : INFINITY, result.history};

    logs.push_back((logs.empty() ? 0 : logs.back()) + std::log(size));
    if (result.history.size() <= kShownCycles)
      result.history.push_back(std::exp(logs.back() - logs[0]) * iteration.residual_norm());
    // Below a dense top of the spectrum the mean rises like 1 - c/k, so doubling k shows what is
    // left.
    if (cycle >= most_cycles ||
        (cycle >= 80 && cycle % 20 == 0 &&
         std::abs(mean(cycle / 2, cycle) / mean(cycle / 4, cycle / 2) - 1) < 1e-3)) {
      result.factor = mean(cycle / 2, cycle);
      solver::add(1 / result.history[0], result.history, 0, result.history);
      return result;
    }
    iteration.cycle();
  }
}

Measurement asymptotic_factor(solver::Hierarchy& hierarchy,
                              const std::function<void(View)>& project, int most_cycles) {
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
  return settled_factor({normalise, residual_norm, [&] { hierarchy.cycle(error, zero); }},
                        most_cycles);
}

Measurement bounded_factor(const solver::Operator& a, const Method& method, int most_cycles) {
  solver::Operator reduced = a;
  const std::vector<Index> fixed = solver::fixed_unknowns(a.matrix);
  if (!fixed.empty()) reduced.matrix = solver::without_couplings_to(a.matrix, fixed);
  const bool floats = solver::annihilates_constants(reduced.matrix);
  solver::Hierarchy hierarchy(reduced, method);
  return asymptotic_factor(
      hierarchy,
      [&](View u) {
        for (const Index i : fixed) u[i] = 0;
        const double mean = floats ? std::accumulate(u.begin(), u.end(), 0.0) /
                                         static_cast<double>(u.size() - fixed.size())
                                   : 0;
        for (double& value : u) value -= value == 0 ? 0 : mean;
      },
      most_cycles);
}

solver::Operator on_grid(const fourier::Operator& a, const Grid& grid) {
  solver::Operator result(StencilField(grid, a.stencil));
  result.h = a.h;
  if (a.dissipation) result.dissipation.emplace(grid, *a.dissipation);
  if (a.rediscretize)
    result.rediscretize = [a](const Grid& coarse, const Offset& stride) {
      return on_grid(a.rediscretize(stride), coarse);
    };
  return result;
}

Measurement periodic_factor(const fourier::Operator& a, const Method& method, int n) {
  const int dim = a.stencil.dim();
  const fourier::CycleSymbol cycle(a, method);
  const fourier::FrequencyGrid frequencies(dim, cycle.period(), {.n = n});
  std::vector<Frequency> skipped;
  for_each_point(frequencies.box(), [&](const Offset& index) {
    const bool first_of_conjugates = index <= -index % frequencies.box();
    if (first_of_conjugates && cycle.skips(frequencies.frequency(index)))
      skipped.push_back(frequencies.frequency(index));
  });
  solver::Hierarchy hierarchy(on_grid(a, box_of(dim, n, true)), method);
  return asymptotic_factor(hierarchy, [&](View u) {
    for (const Frequency& theta : skipped)
      remove_harmonics(hierarchy.finest().matrix.grid(), cycle.period(), theta, u);
  });
}

double mode_error(const fourier::Operator& a, const Smoother& smoother, int n) {
  const int dim = a.stencil.dim();
  const fourier::SweepSymbol symbol(a, smoother);
  const Offset& period = symbol.period();
  const solver::Operator matrix = on_grid(a, box_of(dim, n, false));
  const Grid& grid = matrix.matrix.grid();
  const solver::SweepPointer sweep = solver::make_sweep(matrix, without_settling(smoother.steps));
  const std::array<Buffer, 4> vectors{Buffer(grid.unknowns()), Buffer(grid.unknowns()),
                                      Buffer(grid.unknowns()), Buffer(grid.unknowns())};
  const auto& [real, imaginary, zero, work] = vectors;

  double largest = 0;
  for (Frequency theta : {Frequency{1.9, -0.7, 2.3}, Frequency{-0.6, 2.8, 1.1}}) {
    std::fill(theta.begin() + dim, theta.end(), 0.0);
    for_each_point(grid.size, [&](const Offset& p) {
      const Complex value = wave(theta, p + grid.origin);
      vectors[0][flatten(p, grid.size)] = value.real();
      vectors[1][flatten(p, grid.size)] = value.imag();
    });
    sweep->relax(real, zero, work);
    sweep->relax(imaginary, zero, work);
    const fourier::Block s = symbol(symbol.harmonics(theta));
    for_each_point(period, [&](const Offset& step) {
      const Offset p = grid.size / Offset{2, 2, 2, grid.components() + 1} + step;
      const Offset lattice = p + grid.origin;
      Complex expected = 0;
      for_each_point(period, [&](const Offset& k) {
        double turns = 0;
        for (int axis = 0; axis < kAxes; ++axis)
          turns += 1.0 * k[axis] * lattice[axis] / period[axis];
        expected += s(static_cast<int>(flatten(k, period)), 0) *
                    std::polar(1.0, 2 * fourier::kPi * turns) * wave(theta, lattice);
      });
      const double error = std::abs(
          Complex(vectors[0][flatten(p, grid.size)], vectors[1][flatten(p, grid.size)]) - expected);
      largest = std::isfinite(error) ? std::max(largest, error) : INFINITY;
    });
  }
  return largest;
}

}  // namespace modegrid::analysis
