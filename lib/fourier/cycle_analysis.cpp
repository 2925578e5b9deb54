#include <cmath>
#include <optional>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/schur.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"

namespace modegrid::fourier {
namespace {

/// A real coarse symbol that changes sign has a pole between the samples.
bool coarse_symbol_changes_sign(const CycleSymbol& cycle, int dim, int n) {
  const FrequencyGrid grid(dim, cycle.period(), {.n = std::min(n, dim == 3 ? 16 : 32)});
  bool real = true;
  double least = 0;
  double most = 0;
  for_each_point(grid.box(), [&](const Offset& index) {
    const Block symbol = cycle.coarse_symbol(grid.frequency(index));
    real = real && symbol.is_diagonal();
    for (const Complex& value : symbol.values()) {
      real = real && std::abs(value.imag()) <= 1e-9 * std::abs(value.real()) + 1e-300;
      least = std::min(least, value.real());
      most = std::max(most, value.real());
    }
  });
  return real && std::min(-least, most) > 1e-10 * (most - least);
}

template <class BlockAt>
std::vector<Complex> all_eigenvalues(const FrequencyGrid& grid, const Offset& period,
                                     BlockAt block_at) {
  require_memory(static_cast<double>(sizeof(Complex) * volume(grid.box())) *
                     static_cast<double>(2 * volume(period)),
                 "the spectrum");
  std::vector<Complex> spectrum;
  for_each_point(grid.box(), [&](const Offset& index) {
    if (grid.progress()) report_or_stop(grid.progress(), "the spectrum");
    if (const auto block = block_at(grid.frequency(index)))
      std::ranges::copy(eigenvalues(*block), std::back_inserter(spectrum));
  });
  if (spectrum.empty()) throw Breakdown("the coarse symbol vanishes at every sampled frequency");
  return spectrum;
}

}  // namespace

CycleFactors cycle_factors(const Operator& a, const Method& method, const Sampling& sampling) {
  enum Peaks { kRadius, kSquaredNorm, kPole };
  const int dim = a.stencil.dim();
  const CycleSymbol cycle(a, method);
  FrequencyGrid grid(dim, cycle.period(), sampling);
  // For a few large blocks, finding the symmetries would cost more than they save.
  if (sampling.shortcuts && volume(grid.box()) > 32)
    grid.find_symmetries(std::cref(cycle), kUnitBox);

  const Tally tally = tally_frequencies(grid, [&](const Frequency& theta, int multiplicity,
                                                  Tally& t) {
    const auto e = cycle(theta);
    if (!e) {
      t.count += multiplicity;
      if (theta != Frequency{}) t.peaks[kPole].offer(1, theta);
      return;
    }
    const auto ruled_out = [&](const Block& block, Peaks which) {
      return sampling.shortcuts && radius_is_below(block, t.peaks[which].value);
    };
    const bool iterates = sampling.shortcuts && e->rows() >= kLargeBlock && !e->is_diagonal();
    if (const auto radius = iterates ? iterated_radius(*e, t.peaks[kRadius].value) : std::nullopt) {
      t.peaks[kRadius].offer(*radius, theta);
    } else if (!ruled_out(*e, kRadius)) {
      t.peaks[kRadius].offer(spectral_radius(*e), theta);
    }
    if (!sampling.only.empty()) return;
    if (sampling.shortcuts &&
        std::pow(frobenius_norm(*e), 2) < t.peaks[kSquaredNorm].value * (1 - 1e-10))
      return;
    if (const auto square =
            iterates ? iterated_squared_norm(*e, t.peaks[kSquaredNorm].value) : std::nullopt)
      return t.peaks[kSquaredNorm].offer(*square, theta);
    const Block gram = adjoint(*e) * *e;
    if (!ruled_out(gram, kSquaredNorm)) t.peaks[kSquaredNorm].offer(hermitian_radius(gram), theta);
  });
  if (tally.peaks[kRadius].value < 0)
    throw Breakdown("the coarse symbol vanishes at every sampled frequency");

  CycleFactors result;
  result.rho = tally.peaks[kRadius].value;
  result.theta = tally.peaks[kRadius].theta;
  result.norm = std::sqrt(std::max(0.0, tally.peaks[kSquaredNorm].value));
  result.skipped = tally.count;
  if (tally.peaks[kPole].value > 0) {
    result.warnings.push_back(
        fmt::format("a coarse symbol vanishes away from zero, at theta = {}: the coarse-grid "
                    "correction has a pole there",
                    to_text(tally.peaks[kPole].theta, dim)));
  }
  const bool indefinite = method.grids != 1 && sampling.only.empty() &&
                          coarse_symbol_changes_sign(cycle, dim, sampling.n);
  if (indefinite) {
    result.warnings.emplace_back(
        "the coarse symbol changes sign, so the correction has a pole between the samples: the "
        "operator is indefinite, and rho depends on the sampling");
  }
  if (sampling.supremum && !indefinite) {
    const auto radius = [&](const Frequency& theta) {
      const auto e = cycle(theta);
      return e ? spectral_radius(*e) : 0;
    };
    result.rho_sup = supremum(radius, dim, cycle.period(), tally.peaks[kRadius]).value;
  }
  cycle.warn_of_slow_limit(sampling.n, result.warnings);
  return result;
}

std::vector<Complex> cycle_spectrum(const Operator& a, const Method& method,
                                    const Sampling& sampling) {
  const CycleSymbol cycle(a, method);
  return all_eigenvalues({a.stencil.dim(), cycle.period(), sampling}, cycle.period(),
                         std::cref(cycle));
}

SchurFactors schur_factors(const Operator& a, const Method& method, const Sampling& sampling) {
  const CycleSymbol cycle(a, method);
  SchurFactors result;
  if (method.grids == 1) throw Error("the Schur complement needs at least two grids");
  const Sampling half_steps{.n = 2 * sampling.n,
                            .shift = sampling.shift,
                            .n_per_axis = sampling.n_per_axis + sampling.n_per_axis};
  result.spectrum =
      all_eigenvalues({a.stencil.dim(), cycle.period(), half_steps}, cycle.period(),
                      [&](const Frequency& theta) { return cycle.schur_quotient(theta); });
  const auto [left, right] =
      std::ranges::minmax(result.spectrum, {}, [](const Complex& z) { return z.real(); });
  const auto [least, most] =
      std::ranges::minmax(result.spectrum, {}, [](const Complex& z) { return std::abs(z); });
  result.shift = 2 / (left.real() + right.real());
  result.condition = std::abs(most) / std::abs(least);
  for (const Complex& lambda : result.spectrum)
    result.rho = std::max(result.rho, std::abs(1.0 - result.shift * lambda));
  return result;
}

}  // namespace modegrid::fourier
