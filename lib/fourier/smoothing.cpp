#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/symbols/sweep_symbol.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid::fourier {
namespace {

constexpr double kEdge = 1e-12;
using Subset = std::vector<int>;

/// The entries of `Tally::peaks`, for each of the searches here.
enum SmoothingPeak { kAllRough, kRoughWithoutZeroComponent, kHalfOpen };
enum EllipticityPeak { kLargest, kMinusLeastRough };
enum ReductionPeak { kCoupledToSmooth, kAmongRoughOnly };

Offset limited_to(int dim, Offset coarsening) {
  for (int axis = dim; axis < kAxes; ++axis) coarsening[axis] = 1;
  if (std::min({coarsening[0], coarsening[1], coarsening[2]}) < 1)
    throw Error("a coarsening factor must be positive");
  return coarsening;
}

Offset checked_period(const Operator& a, const Smoother& smoother) {
  const Offset period = lcm(a.stencil.period(), period_of(fitted_to(checked_dim(a), smoother)));
  require_manageable(period);
  return period;
}

template <class Predicate>
void select(const Harmonics& harmonics, Subset& subset, Predicate holds) {
  subset.clear();
  int index = 0;
  for_each_point(harmonics.period(), [&](const Offset& k) {
    if (holds(harmonics.frequency(k))) subset.push_back(index);
    ++index;
  });
}

bool has_zero_component(const Frequency& theta, int dim) {
  return std::any_of(theta.begin(), theta.begin() + dim,
                     [](double angle) { return std::abs(angle) < kEdge; });
}

/// 2 on each axis along which some harmonic lies on an edge of the rough region, and 1 elsewhere.
Offset edge_sides(const Frequency& theta, const Offset& period, const Offset& coarsening) {
  Offset sides = kUnitBox;
  for (int axis = 0; axis < 3; ++axis) {
    for (const double edge : {-kPi / coarsening[axis], kPi / coarsening[axis]}) {
      if (coarsening[axis] > 1 &&
          std::abs(std::remainder(theta[axis] - edge, 2 * kPi / period[axis])) < kEdge)
        sides[axis] = 2;
    }
  }
  return sides;
}

/// The rough harmonics of the frequencies just off those edges, on either side of each.
std::vector<Subset> one_sided_subsets(const Harmonics& harmonics, const Offset& sides,
                                      const Offset& coarsening) {
  std::vector<Subset> subsets;
  for_each_point(sides, [&](const Offset& side) {
    select(harmonics, subsets.emplace_back(), [&](Frequency theta) {
      for (int axis = 0; axis < 3; ++axis)
        theta[axis] += sides[axis] == 1 ? 0 : (2 * side[axis] - 1) * 1e3 * kEdge;
      return is_rough(theta, coarsening);
    });
  });
  return subsets;
}

/// The rough harmonic of `theta` that keeps most of itself after many sweeps.
Frequency dominant_harmonic(const SweepSymbol& sweep, const Frequency& theta,
                            const Offset& coarsening, int sweeps) {
  const Harmonics harmonics = sweep.harmonics(theta);
  Subset rough;
  select(harmonics, rough, [&](const Frequency& f) { return is_rough(f, coarsening); });
  Block s = balanced(restricted(power(sweep(harmonics), sweeps), rough));
  for (int i = 0; i < 6 && frobenius_norm(s) > 0; ++i) s = power(1 / frobenius_norm(s) * s, 2);
  Peak peak{-1, theta};
  for (int i = 0; i < s.rows(); ++i)
    peak.offer(std::round(1e9 * std::abs(s(i, i))),
               harmonics.frequency(unflatten(rough[i], sweep.period())));
  return peak.theta;
}

/// With periodic coefficients the harmonics of the cell are coupled, and the ratio is that of the
/// operator's eigenvalues on the rough ones and on all.
double h_ellipticity(const PeriodicStencil& stencil, const Sampling& sampling,
                     const Offset& coarsening) {
  const Offset& period = stencil.period();
  const Symbol a(stencil, period);
  const int radius = stencil.radius();
  FrequencyGrid grid(stencil.dim(), period, sampling);
  if (sampling.shortcuts)
    grid.find_symmetries(
        [&](const Frequency& theta) {
          return a({theta, period, radius});
        },
        coarsening);
  const Tally tally = tally_frequencies(grid, [&](const Frequency& theta, int, Tally& t) {
    const Harmonics harmonics(theta, period, radius);
    const Block value = a.in_own_units(a(harmonics));
    // Peaks are maxima and start at -1; every size here is at most 1.
    if (volume(period) == stencil.components()) {
      const double size = abs_determinant(value);
      t.peaks[kLargest].offer(size, theta);
      if (is_rough(harmonics.frequency({}), coarsening))
        t.peaks[kMinusLeastRough].offer(-size, theta);
      return;
    }
    Subset rough;
    select(harmonics, rough, [&](const Frequency& f) { return is_rough(f, coarsening); });
    t.peaks[kLargest].offer(spectral_radius(value), theta);
    for (const Complex& eigenvalue : eigenvalues(restricted(value, rough)))
      t.peaks[kMinusLeastRough].offer(-std::abs(eigenvalue), theta);
  });
  return tally.peaks[kLargest].value > 0
             ? std::abs(tally.peaks[kMinusLeastRough].value) / tally.peaks[kLargest].value
             : 0;
}

}  // namespace

SweepSymbol::SweepSymbol(const Operator& a, const Smoother& smoother)
    : dim_(a.stencil.dim()),
      period_(checked_period(a, smoother)),
      smoother_(std::make_shared<SmootherSymbol>(a, fitted_to(dim_, smoother), period_)),
      at_([smoother = smoother_, matrix = Symbol(a.stencil, period_)](const Harmonics& harmonics) {
        return (*smoother)(harmonics, matrix(harmonics));
      }) {}

bool is_rough(const Frequency& theta, const Offset& coarsening) {
  for (int axis = 0; axis < 3; ++axis) {
    if (coarsening[axis] > 1 && std::abs(theta[axis]) * coarsening[axis] >= kPi - kEdge)
      return true;
  }
  return false;
}

double amplification(const SweepSymbol& sweep, const Frequency& theta, const Offset& coarsening,
                     int sweeps) {
  const Harmonics harmonics = sweep.harmonics(theta);
  const Frequency own = harmonics.frequency({});
  Subset kept;
  select(harmonics, kept, [&](const Frequency& f) {
    return is_rough(own, coarsening) ? is_rough(f, coarsening) : f == own;
  });
  return std::pow(spectral_radius(restricted(power(sweep(harmonics), sweeps), kept)), 1.0 / sweeps);
}

SmoothingFactors smoothing_factors(const Operator& a, const Smoother& smoother,
                                   const Sampling& sampling, int sweeps, const Offset& coarsening) {
  const Offset factor = limited_to(checked_dim(a), coarsening);
  if (a.stencil.max_norm() == 0) throw Breakdown("the operator is zero");
  SmoothingFactors result = smoothing_factors(SweepSymbol(a, smoother), sampling, sweeps, factor);
  if (sampling.only.empty()) result.h_ellipticity = h_ellipticity(a.stencil, sampling, factor);
  return result;
}

SmoothingFactors smoothing_factors(const SweepSymbol& sweep, const Sampling& sampling, int sweeps,
                                   const Offset& coarsening) {
  const int dim = sweep.dim();
  const Offset factor = limited_to(dim, coarsening);
  if (factor == kUnitBox) throw Error("the coarsening names no axis of this operator");
  if (sweeps < 1) throw Error("a smoothing factor needs at least one sweep");
  FrequencyGrid grid(dim, sweep.period(), sampling);
  if (sampling.shortcuts)
    grid.find_symmetries([&](const Frequency& theta) { return sweep(sweep.harmonics(theta)); },
                         factor);

  const auto rough = [&](const Frequency& f) { return is_rough(f, factor); };
  const Tally tally = tally_frequencies(grid, [&](const Frequency& theta, int, Tally& t) {
    if (sweep.period() == kUnitBox && !rough(theta)) return;
    const Harmonics harmonics = sweep.harmonics(theta);
    thread_local Subset all;
    thread_local Subset interior;
    select(harmonics, all, rough);
    if (all.empty()) return;

    const Block s = power(sweep(harmonics), sweeps);
    const auto radius_unless_below = [&](const Subset& subset, double bound) {
      const Block part = restricted(s, subset);
      return sampling.shortcuts && !part.is_diagonal() && radius_is_below(part, bound)
                 ? 0
                 : spectral_radius(part);
    };
    // One subset may serve several peaks, and its eigenvalues are then found once.
    const auto offer = [&](const Subset& subset, bool closed, bool half_open) {
      const bool counts = sampling.edge == Edge::rough ? closed : half_open;
      interior = subset;
      std::erase_if(interior, [&](int i) {
        return has_zero_component(harmonics.frequency(unflatten(i, harmonics.period())), dim);
      });
      const std::array<bool, 3> served{counts, counts && interior == subset, half_open};
      double bound = INFINITY;
      for (std::size_t k = 0; k < served.size(); ++k)
        bound = served[k] ? std::min(bound, t.peaks[k].value) : bound;
      const double radius = radius_unless_below(subset, bound);
      for (std::size_t k = 0; k < served.size(); ++k) {
        if (served[k]) t.peaks[k].offer(radius, theta);
      }
      Peak& dirichlet = t.peaks[kRoughWithoutZeroComponent];
      if (counts && interior != subset)
        dirichlet.offer(radius_unless_below(interior, dirichlet.value), theta);
    };
    // Harmonics that the smoother does not couple are each rough on one side of their edge.
    const Offset sides = s.is_diagonal() ? kUnitBox : edge_sides(theta, harmonics.period(), factor);
    if (sides == kUnitBox) return offer(all, true, true);
    offer(all, true, false);
    for (const Subset& subset : one_sided_subsets(harmonics, sides, factor))
      offer(subset, false, true);
  });
  if (tally.peaks[kAllRough].value < 0) throw Error("no sampled frequency is rough; raise n");

  const auto per_sweep = [&](const Peak& peak) { return std::pow(peak.value, 1.0 / sweeps); };
  SmoothingFactors result;
  result.rho = per_sweep(tally.peaks[kAllRough]);
  result.rho_dirichlet = per_sweep(tally.peaks[kRoughWithoutZeroComponent]);
  if (const double half_open = per_sweep(tally.peaks[kHalfOpen]);
      std::abs(half_open - result.rho) > 1e-7 * std::max(result.rho, 1e-3))
    result.rho_half_open = half_open;
  result.theta = dominant_harmonic(sweep, tally.peaks[kAllRough].theta, factor, sweeps);
  if (sampling.supremum) {
    const auto radius = [&](const Frequency& theta) {
      const Harmonics harmonics = sweep.harmonics(theta);
      const Offset sides =
          sampling.edge == Edge::rough ? kUnitBox : edge_sides(theta, harmonics.period(), factor);
      double largest = 0;
      for (const Subset& subset : one_sided_subsets(harmonics, sides, factor)) {
        if (!subset.empty())
          largest = std::max(largest,
                             spectral_radius(restricted(power(sweep(harmonics), sweeps), subset)));
      }
      return largest;
    };
    result.rho_sup = per_sweep(supremum(radius, dim, sweep.period(), tally.peaks[kAllRough]));
  }
  sweep.warn_of_slow_limit(sampling.n, result.warnings);
  return result;
}

ReductionFactors reduction_factors(const Operator& a, const Smoother& smoother,
                                   const Sampling& sampling, const Offset& coarsening) {
  const Offset factor = limited_to(a.stencil.dim(), coarsening);
  const SweepSymbol sweep(a, smoother);
  const Tally tally = tally_frequencies(
      FrequencyGrid(a.stencil.dim(), sweep.period(), sampling),
      [&](const Frequency& theta, int, Tally& t) {
        const Harmonics harmonics = sweep.harmonics(theta);
        const Block s = sweep(harmonics);
        Subset rough;
        select(harmonics, rough, [&](const Frequency& f) { return is_rough(f, factor); });
        Subset low;
        Subset high;
        for (const int i : rough) {
          bool meets_smooth = false;
          for (int j = 0; j < s.rows(); ++j)
            meets_smooth = meets_smooth || (!std::ranges::binary_search(rough, j) &&
                                            std::abs(s(i, j)) + std::abs(s(j, i)) > 1e-13);
          (meets_smooth ? low : high).push_back(i);
        }
        t.peaks[kCoupledToSmooth].offer(low.empty() ? 0 : spectral_radius(restricted(s, low)),
                                        theta);
        t.peaks[kAmongRoughOnly].offer(high.empty() ? 0 : spectral_radius(restricted(s, high)),
                                       theta);
      });
  return {tally.peaks[kCoupledToSmooth].value, tally.peaks[kAmongRoughOnly].value};
}

}  // namespace modegrid::fourier
