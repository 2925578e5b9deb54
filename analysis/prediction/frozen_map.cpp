#include "modegrid/prediction/frozen_map.hpp"

#include <algorithm>
#include <cmath>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

FrozenMap::FrozenMap(const Problem& problem, const Smoother& given,
                     const SmoothingRequest& request) {
  const Grid& grid = problem.grid();
  const Smoother smoother = fitted_to(grid.dim, given);
  const StencilField& matrix = problem.matrix().matrix;
  // An odd step visits coarse and fine points alike. Near a side the stencil is cut off.
  const int most = std::array{4096, 128, 20}[grid.dim - 1];
  for (int axis = 0; axis < grid.dim; ++axis) {
    margin[axis] = grid.periodic[axis] ? 0 : std::min(matrix.radius(), (grid.size[axis] - 1) / 2);
    const int inner = grid.size[axis] - 2 * margin[axis];
    step[axis] = ((inner - 1) / most + 1) | 1;
    samples[axis] = (inner - 1) / step[axis] + 1;
  }
  const auto point_of = [&](Index i) { return margin + step * unflatten(i, samples); };
  const auto analyse = [&](Index i, int n) {
    fourier::Operator frozen(automatic::frozen_at(matrix, point_of(i)));
    frozen.h = problem.matrix().h;
    return fourier::smoothing_factors(frozen, smoother, {.n = n}, request.sweeps,
                                      request.coarsening);
  };
  std::map<std::vector<std::pair<Offset, double>>, Index> first_with;
  std::vector<Index> twin(volume(samples));
  for (Index i = 0; i < volume(samples); ++i) {
    const Stencil<double> stencil = matrix.at(point_of(i));
    twin[i] = grid.components() > 1
                  ? i
                  : first_with.try_emplace({stencil.begin(), stencil.end()}, i).first->second;
  }
  factors.resize(twin.size());
  parallel_for(std::ssize(twin), [&](Index i, int) {
    try {
      if (twin[i] == i) factors[i] = analyse(i, grid.dim == 3 ? 12 : 24).rho;
    } catch (const Breakdown& breakdown) {
      throw Breakdown(std::string(breakdown.what()) + ", with the coefficients at grid point " +
                      grid.name_of(point_of(i)));
    }
  });
  for (std::size_t i = 0; i < twin.size(); ++i) factors[i] = factors[twin[i]];
  const Index slowest = std::ranges::max_element(factors) - factors.begin();
  worst_point = point_of(slowest);
  worst = analyse(slowest, 64);
}

FrozenAnalysis frozen_analysis(const Problem& problem, Method method, const Offset& point) {
  fourier::Operator frozen(automatic::frozen_at(problem.matrix().matrix, point));
  frozen.h = problem.matrix().h;
  // Frozen coefficients are no function of h. The solver rescales a matrix that has no formulas.
  for (LevelMethod& level : method.levels) {
    if (level.coarse == CoarseOperator::rediscretize)
      level.coarse =
          problem.matrix().rediscretize ? CoarseOperator::galerkin : CoarseOperator::rescale;
  }
  return {frozen, method, {.n = std::clamp(reach(problem.grid().size), 8, 64)}};
}

fourier::Sampling sampling_of(const Problem& problem, const Frequencies& frequencies) {
  return {reach(problem.system().model()->intervals), frequencies.shift, frequencies.supremum};
}

}  // namespace modegrid::analysis
