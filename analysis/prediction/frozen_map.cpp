#include "modegrid/prediction/frozen_map.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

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
  const auto analyse = [&](Index i, const fourier::Sampling& sampling) {
    fourier::Operator frozen(automatic::frozen_at(matrix, point_of(i)));
    frozen.h = problem.matrix().h;
    return fourier::smoothing_factors(frozen, smoother, sampling, request.sweeps,
                                      request.coarsening);
  };
  std::map<std::vector<std::pair<Offset, double>>, Index> first_with;
  std::vector<Index> twin(volume(samples), -1);
  std::vector<bool> is_cut(twin.size());
  for (Index i = 0; i < volume(samples); ++i)
    is_cut[i] = borders_inactive_cell(matrix, point_of(i));
  if (std::ranges::all_of(is_cut, std::identity()))
    throw Breakdown(
        "every sampled point is inactive or next to an inactive cell, so no stencil stands for the "
        "operator");
  for (Index i = 0; i < volume(samples); ++i) {
    if (is_cut[i]) continue;
    const Stencil<double> stencil = matrix.at(point_of(i));
    twin[i] = grid.components() > 1
                  ? i
                  : first_with.try_emplace({stencil.begin(), stencil.end()}, i).first->second;
  }
  factors.resize(twin.size());
  parallel_for(std::ssize(twin), [&](Index i, int) {
    try {
      if (twin[i] == i)
        factors[i] =
            analyse(i, {.n = grid.dim == 3 ? 12 : 24, .edge = request.frequencies.edge}).rho;
    } catch (const Breakdown& breakdown) {
      throw Breakdown(std::string(breakdown.what()) + ", with the coefficients at grid point " +
                      grid.name_of(point_of(i)));
    }
  });
  for (std::size_t i = 0; i < twin.size(); ++i) factors[i] = is_cut[i] ? NAN : factors[twin[i]];
  const Index slowest =
      std::ranges::max_element(factors, {}, [](double rho) { return std::isnan(rho) ? -1 : rho; }) -
      factors.begin();
  worst_point = point_of(slowest);
  worst = analyse(slowest, {.shift = request.frequencies.shift,
                            .supremum = request.frequencies.supremum,
                            .edge = request.frequencies.edge});
}

bool borders_inactive_cell(const StencilField& matrix, const Offset& point) {
  const auto is_inactive = [&](const Offset& offset) {
    const Index i = matrix.grid().position(point + offset);
    for (int t = 0; t < matrix.terms() && i >= 0; ++t) {
      if (solver::coefficient(matrix, i, t) != 0) return false;
    }
    return i >= 0;
  };
  return std::ranges::any_of(matrix.offsets(), is_inactive);
}

fourier::Sampling sampling_of(const Problem& problem, const Frequencies& frequencies,
                              const Progress& progress) {
  if (frequencies.refinement < 1 || frequencies.refinement > 64)
    throw Error("the refinement of the sampling must be from 1 to 64");
  const Offset intervals =
      problem.system().intervals() * Offset::cube(problem.dim(), frequencies.refinement);
  return {.n = reach(intervals),
          .shift = frequencies.shift,
          .supremum = frequencies.supremum,
          .n_per_axis = intervals,
          .edge = frequencies.edge,
          .progress = progress,
          .only = frequencies.only};
}

}  // namespace modegrid::analysis
