/// Fourier analysis of operators on cells. Frequencies are per fine cell.
#pragma once

#include <complex>
#include <functional>
#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/fourier/analysis.hpp"

namespace modegrid::lattices {

/// Which harmonics the coarse grid cannot represent.
struct Roughness {
  Offset coarsening{2, 2, 2, 1};
  bool is_red_black = false;
};

fourier::SmoothingFactors smoothing_factors(const cells::Operator& a, const Smoother& smoother,
                                            const fourier::Sampling& sampling, int sweeps,
                                            const Roughness& rough);

/// For figures: the factor per sweep at a frequency. Where the smoother mixes harmonics, it is that
/// of all the rough ones in the block, or of the smooth one.
std::function<double(const fourier::Frequency&)> amplification(const cells::Operator& a,
                                                               const Smoother& smoother, int sweeps,
                                                               const Roughness& rough);

/// With a `walled_axis`, on the strip between its walls. The norm is NaN there, and for blocks of
/// more than 1024 unknowns.
fourier::CycleFactors cycle_factors(const cells::Operator& a, Method method,
                                    const fourier::Sampling& sampling, int walled_axis = -1);

struct Spectrum {
  std::vector<std::complex<double>> values;
  /// Whether the target and the preconditioner are both Hermitian.
  bool is_symmetric = true;
};

/// That of the error propagation E, or with a `target` T that of T (I - E) A^-1.
Spectrum spectrum(const cells::Operator& a, Method method, const fourier::Sampling& sampling,
                  const cells::Operator* target = nullptr);

/// The eigenvalues of M^-1 A on one period of the coefficients; M is the identity if there is none.
std::function<std::vector<std::complex<double>>(const fourier::Frequency&)> dispersion(
    const cells::Operator& a, const cells::Operator* mass);

/// Symbols as matrices on the unknowns of one period, cell by cell and x fastest.
struct Matrices {
  Index size;
  /// Row by row; NaN where the method is singular.
  std::function<std::vector<std::complex<double>>(const fourier::Frequency&)> at;
};

/// Of the method's error propagation, or of the operator if there is none.
Matrices matrices(const cells::Operator& a, const std::optional<Method>& method);
/// The same by the engine for stencils, which has operator-dependent transfers.
Matrices matrices(const fourier::Operator& a, const Method& method);

}  // namespace modegrid::lattices
