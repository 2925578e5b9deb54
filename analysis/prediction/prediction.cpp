#include "modegrid/prediction/prediction.hpp"

#include "modegrid/fourier/schur.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {

Smoothing smoothing(const Problem& problem, const Smoother& smoother,
                    const SmoothingRequest& request) {
  if (problem.system().varies()) {
    const analysis::FrozenMap map(problem, smoother, request);
    return {map.worst, map.worst_point};
  }
  return {fourier::smoothing_factors(problem.system().fourier_operator(Method::with(smoother)),
                                     smoother, analysis::sampling_of(problem, request.frequencies),
                                     request.sweeps, request.coarsening)};
}

Prediction predict(const Problem& problem, const Method& method, const Frequencies& frequencies,
                   const Progress& progress) {
  const fourier::Operator a = problem.system().fourier_operator(method);
  const fourier::Sampling sampling = analysis::sampling_of(problem, frequencies, progress);
  Prediction result{fourier::cycle_factors(a, method, sampling)};
  if (method.level(0).coarse == CoarseOperator::schur && method.grids != 1) {
    const fourier::SchurFactors schur = fourier::schur_factors(a, method, sampling);
    result.schur = {schur.shift, schur.rho, schur.condition};
  }
  return result;
}

}  // namespace modegrid
