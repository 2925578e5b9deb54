/// Local Fourier analysis: smoothing factors and convergence factors of whole cycles.
#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "modegrid/base/progress.hpp"
#include "modegrid/method/method.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"

namespace modegrid::fourier {

using Complex = std::complex<double>;
using Frequency = std::array<double, 3>;

/// The operator under analysis.
struct Operator {
  Operator(PeriodicStencil finest) : stencil(std::move(finest)) {}
  Operator(const Stencil<double>& finest) : stencil(finest) {}

  PeriodicStencil stencil;
  /// The mesh size, which only multistage smoothers use.
  double h = 1;
  /// The part of `stencil` that `multistage(freeze=...)` holds fixed.
  std::optional<PeriodicStencil> dissipation;
  /// The operator on a grid of every `stride`-th point, for `CoarseOperator::rediscretize`.
  std::function<Operator(const Offset& stride)> rediscretize;
};

/// Whether both of theta = +-pi/c are rough, or each set of harmonics has exactly one smooth
/// member. `half_open` takes the largest of the one-sided limits.
enum class Edge { rough, half_open };

struct Sampling {
  /// The frequencies are 2 pi (k + shift) / n on each axis. Where the method's period does not
  /// divide n, the next multiple is used.
  int n = 64;
  double shift = 0;
  /// Also refine to the supremum over all real frequencies.
  bool supremum = false;
  /// Use symmetries and norm bounds. They change the time taken, not the result.
  bool shortcuts = true;
  /// An axis with a positive entry here takes that in place of n.
  Offset n_per_axis = {};
  Edge edge = Edge::rough;
  /// Is told how far a long search has come. If it returns false, the search throws `Interrupted`.
  Progress progress = {};
  /// If not empty, these frequencies and their harmonics stand for all, and only `rho` is found.
  std::vector<Frequency> only = {};
};

struct SmoothingFactors {
  double rho = 0;
  /// Without the harmonics that have a zero component.
  double rho_dirichlet = 0;
  std::optional<double> rho_sup;
  /// The rough frequency that is damped least.
  Frequency theta{};
  /// For a system, the ratio is that of the determinants.
  double h_ellipticity = 0;
  std::vector<std::string> warnings;
  /// What `Edge::half_open` would give for `rho`, where that differs.
  std::optional<double> rho_half_open = {};
};

/// The factor per sweep of `sweeps` sweeps, on the frequencies that `coarsening` cannot represent.
/// Throws `Breakdown` where the smoother does not exist for this operator.
SmoothingFactors smoothing_factors(const Operator& a, const Smoother& smoother,
                                   const Sampling& sampling = {}, int sweeps = 1,
                                   const Offset& coarsening = {2, 2, 2, 1});

struct CycleFactors {
  double rho = 0;
  /// The largest spectral norm.
  double norm = 0;
  std::optional<double> rho_sup;
  /// The low frequency of the slowest block.
  Frequency theta{};
  /// Blocks left out because a coarse symbol vanishes there.
  Index skipped = 0;
  std::vector<std::string> warnings;
};

/// The convergence of `method.grids` grids, or two if that is 0, with an exact solve on the last.
/// A single grid gives that of `method.coarsest_sweeps` sweeps alone.
CycleFactors cycle_factors(const Operator& a, const Method& method, const Sampling& sampling = {});

/// Every eigenvalue of the cycle's error propagation at the sampled frequencies.
std::vector<Complex> cycle_spectrum(const Operator& a, const Method& method,
                                    const Sampling& sampling = {});

}  // namespace modegrid::fourier
