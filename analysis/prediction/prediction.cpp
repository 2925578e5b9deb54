#include "modegrid/prediction/prediction.hpp"

#include "modegrid/cells/lowering.hpp"
#include "modegrid/fourier/schur.hpp"
#include "modegrid/fourier/symbols/symbol.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {

namespace {

Smoothing smoothing_of(const Problem& problem, const Smoother& smoother,
                       const SmoothingRequest& request) try {
  if (analysis::is_on_cells(problem, analysis::method_of(smoother, request)))
    return analysis::cell_smoothing(problem, smoother, request);
  if (problem.system().varies()) {
    const analysis::FrozenMap map(problem, smoother, request);
    return {map.worst, map.worst_point};
  }
  return {fourier::smoothing_factors(problem.system().fourier_operator(Method::with(smoother)),
                                     smoother, analysis::rough_sampling(problem, smoother, request),
                                     request.sweeps, request.coarsening)};
} catch (const fourier::BlocksTooLarge&) {
  return analysis::cell_smoothing(problem, smoother, request);
}

Prediction prediction_of(const Problem& problem, const Method& method,
                         const Frequencies& frequencies, const Progress& progress) try {
  if (analysis::is_on_cells(problem, method))
    return {analysis::cell_prediction(problem, method, frequencies, progress)};
  const fourier::Operator a = problem.system().fourier_operator(method);
  const fourier::Sampling sampling = analysis::sampling_of(problem, frequencies, progress);
  Prediction result{fourier::cycle_factors(a, method, sampling)};
  if (method.level(0).coarse == CoarseOperator::schur && method.grids != 1 &&
      frequencies.only.empty()) {
    const fourier::SchurFactors schur = fourier::schur_factors(a, method, sampling);
    result.schur = {schur.shift, schur.rho, schur.condition};
  }
  return result;
} catch (const fourier::BlocksTooLarge&) {
  if (cells::needs_stencils(method)) throw;
  return {analysis::cell_prediction(problem, method, frequencies, progress)};
}

}  // namespace

Smoothing smoothing(const Problem& problem, const Smoother& smoother,
                    const SmoothingRequest& request) {
  return analysis::with_remarks(smoothing_of(problem, smoother, request), problem,
                                Method::with(smoother));
}

Prediction predict(const Problem& problem, const Method& method, const Frequencies& frequencies,
                   const Progress& progress) {
  return analysis::with_remarks(prediction_of(problem, method, frequencies, progress), problem,
                                method);
}

}  // namespace modegrid
