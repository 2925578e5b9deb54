#include "modegrid/runs/torus.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <variant>
#include <vector>

#include <fmt/format.h>

#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"

namespace modegrid::analysis {

namespace {

using fourier::Complex;
using fourier::Frequency;
using solver::View;

Complex wave(const Frequency& theta, const Offset& point) {
  return std::polar(1.0, theta[0] * point[0] + theta[1] * point[1] + theta[2] * point[2]);
}

/// The stencils that the analysis sees, laid on a grid.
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

/// The real functions on a grid that are wave(theta) times any function of a cell.
class WaveSpace {
 public:
  WaveSpace(const Grid& grid, const Offset& cell, const Frequency& theta)
      : grid_(grid), cell_(cell), theta_(theta) {
    bool own_conjugate = true;
    for (int axis = 0; axis < 3; ++axis)
      own_conjugate = own_conjugate && std::abs(std::sin(theta[axis] * cell[axis])) < 1e-9;
    weight_ = (own_conjugate ? 1.0 : 2.0) * static_cast<double>(volume(cell)) /
              static_cast<double>(grid.unknowns());
    for (int x = 0; x < grid.size[0]; ++x) along_row_.push_back(wave(theta, {x}));
  }

  /// u = kept * u + added * (its projection on this space), which is a mean over each class of
  /// points.
  void mix(View u, double kept, double added) const {
    std::vector<Complex> means(volume(cell_));
    for_each_class(u, [&](const double* row, int first, Complex phase, Index kind) {
      Complex sum = 0;
      for (int x = first; x < grid_.size[0]; x += cell_[0]) sum += row[x] * along_row_[x];
      means[kind] += std::conj(phase * sum);
    });
    for_each_class(u, [&](double* row, int first, Complex phase, Index kind) {
      const Complex amplitude = added * weight_ * means[kind] * phase;
      for (int x = first; x < grid_.size[0]; x += cell_[0])
        row[x] = kept * row[x] + amplitude.real() * along_row_[x].real() -
                 amplitude.imag() * along_row_[x].imag();
    });
  }

 private:
  template <class Visit>
  void for_each_class(View u, Visit visit) const {
    for (Index row = 0; row < grid_.rows(); ++row) {
      const Offset start = grid_.row_start(row);
      const Complex phase = wave(theta_, start);
      const Index kind = flatten(start % cell_, cell_);
      for (int first = 0; first < cell_[0]; ++first)
        visit(&u[row * grid_.size[0]], first, phase, kind + first);
    }
  }

  Grid grid_;
  Offset cell_;
  Frequency theta_;
  double weight_;
  std::vector<Complex> along_row_;
};

/// Waves shifted by p/q steps fit a torus that is q times as long. For 1/2 they are antiperiodic.
int laps_for(double shift, const Offset& size, int dim) {
  constexpr double kMostUnknowns = 2.2e6;
  for (int laps = 1;
       laps == 1 || static_cast<double>(volume(size)) * std::pow(laps, dim) <= kMostUnknowns;
       ++laps) {
    if (std::abs(std::remainder(laps * shift, 1)) < 1e-9) return laps;
    if (laps == 10) break;
  }
  throw Breakdown(
      fmt::format("no torus of a manageable size has waves that are shifted by {} steps", shift));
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

}  // namespace

Measurement periodic_factor(const fourier::Operator& a, const Method& method,
                            const fourier::Sampling& sampling, const Patience& patience) {
  const int dim = a.stencil.dim();
  const fourier::CycleSymbol cycle(a, method);
  const fourier::FrequencyGrid frequencies(dim, cycle.period(), sampling);
  const Offset size = frequencies.box() * cycle.period();
  const int laps = laps_for(sampling.shift, size, dim);
  Grid grid =
      Grid::torus(laps * size[0], dim > 1 ? laps * size[1] : 0, dim > 2 ? laps * size[2] : 0);
  grid.size[kComponentAxis] = a.stencil.components();

  const WaveSpace sampled(grid, size, frequencies.frequency({}));
  std::vector<WaveSpace> skipped;
  for_each_point(frequencies.box(), [&](const Offset& index) {
    const Offset conjugate = (-index - (laps == 2 ? kUnitBox : Offset{})) % frequencies.box();
    if ((laps > 2 || index <= conjugate) && cycle.skips(frequencies.frequency(index)))
      skipped.emplace_back(grid, cycle.period(), frequencies.frequency(index));
  });
  solver::Hierarchy hierarchy(on_grid(a, grid), method, solver::Kernels::fastest,
                              fidelity_for(patience.expected.value_or(0), solver::Seam::closed));
  const auto project = [&](View u) {
    if (laps > 1) sampled.mix(u, 0, 1);
    for (const WaveSpace& space : skipped) space.mix(u, 1, -1);
  };
  return asymptotic_factor(hierarchy, project, patience);
}

double mode_error(const fourier::Operator& a, const Smoother& smoother, const Grid& shape) {
  const fourier::SweepSymbol symbol(a, smoother);
  const Offset& period = symbol.period();
  const solver::Operator matrix = on_grid(a, shape);
  const Grid& grid = matrix.matrix.grid();
  const solver::SweepPointer sweep =
      solver::make_sweep(matrix, without_settling(smoother.steps), 1, solver::Seam::closed);
  const Buffer real(grid.unknowns());
  const Buffer imaginary(grid.unknowns());
  const Buffer zero(grid.unknowns());
  const Buffer work(grid.unknowns());

  double largest = 0;
  for (Frequency theta : {Frequency{1.9, -0.7, 2.3}, Frequency{-0.6, 2.8, 1.1}}) {
    for (int axis = 0; axis < 3; ++axis) {
      const double step = 2 * fourier::kPi / grid.size[axis];
      theta[axis] = step * std::round(theta[axis] / step);
    }
    for_each_point(grid.size, [&](const Offset& p) {
      const Complex value = p[kComponentAxis] == 0 ? wave(theta, p + grid.origin) : 0;
      real[flatten(p, grid.size)] = value.real();
      imaginary[flatten(p, grid.size)] = value.imag();
    });
    sweep->relax(real, zero, work);
    sweep->relax(imaginary, zero, work);

    const fourier::Block s = symbol(symbol.harmonics(theta));
    for_each_point(period, [&](const Offset& step) {
      const Index at = grid.position(grid.size / Offset{2, 2, 2, grid.components() + 1} + step);
      const Offset lattice = unflatten(at, grid.size) + grid.origin;
      Complex expected = 0;
      for_each_point(period, [&](const Offset& k) {
        if (k[kComponentAxis] != lattice[kComponentAxis]) return;
        double turns = 0;
        for (int axis = 0; axis < 3; ++axis) turns += 1.0 * k[axis] * lattice[axis] / period[axis];
        expected += s(static_cast<int>(flatten(k, period)), 0) *
                    std::polar(1.0, 2 * fourier::kPi * turns) * wave(theta, lattice);
      });
      const double error = std::abs(Complex(real[at], imaginary[at]) - expected);
      largest = std::isfinite(error) ? std::max(largest, error) : INFINITY;
    });
  }
  return largest;
}

}  // namespace modegrid::analysis
