#include "modegrid/prediction/frozen_map.hpp"

#include <cmath>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {

Setting::Setting(const symbolic::Operator& formulas, const Options& given, const Parameters& varied)
    : model(formulas, given, varied),
      options(with_method_defaults(given, &model)),
      method(read_method(options, smoother_context(options, &model, model.dim()))),
      a(model.fourier_operator()),
      sampling{reach(model.intervals), options.number("shift", 0), options.has("sup")} {}

symbolic::Operator read_analysed_operator(const Options& options) {
  symbolic::Operator formulas = read_operator(options);
  require_parameters_used(options, formulas.symbols());
  return formulas;
}

bool needs_map(const Options& options) {
  if (options.has("matrix")) return true;
  const symbolic::Operator formulas = read_operator(options);
  if (!formulas.varies() || formulas.period) return false;
  const Model model(formulas, options, first_case(options).second);
  return !model.parameters.contains("x") && !model.parameters.contains("y") &&
         !model.parameters.contains("z");
}

FrozenMap::FrozenMap(const Problem& problem, const Smoother& smoother, const Offset& coarsening,
                     int sweeps)
    : grid(problem.grid()), placement(problem.placement()) {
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
    return fourier::smoothing_factors(frozen, smoother, {.n = n}, sweeps, coarsening);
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

io::Row FrozenMap::place() const {
  std::vector<double> indices;
  std::vector<double> position;
  for (int axis = 0; axis < grid.dim; ++axis) {
    indices.push_back(worst_point[axis]);
    position.push_back(placement.coordinate(axis, worst_point[axis]));
  }
  io::Row row;
  row.set("worst_point", indices);
  if (position != indices) row.set("worst_position", position);
  return row;
}

Panel FrozenMap::panel() const {
  Grid sampled = grid;
  sampled.size = samples;
  io::Placement spread = placement;
  for (int axis = 0; axis < grid.dim; ++axis) {
    spread.first[axis] = placement.coordinate(axis, margin[axis]);
    spread.spacing[axis] *= step[axis];
  }
  Panel result = field_panel("smoothing factor", sampled, spread, factors);
  result.series.push_back({"worst place",
                           Series::Style::marker,
                           {{placement.coordinate(0, worst_point[0]),
                             result.image ? placement.coordinate(1, worst_point[1]) : worst.rho}}});
  return result;
}

FrozenAnalysis frozen_analysis(const Problem& problem, Method method, const FrozenMap& map) {
  fourier::Operator frozen(automatic::frozen_at(problem.matrix().matrix, map.worst_point));
  frozen.h = problem.matrix().h;
  // Frozen coefficients are no function of h.
  for (LevelMethod& level : method.levels)
    level.coarse = level.coarse == CoarseOperator::schur ? level.coarse : CoarseOperator::galerkin;
  return {frozen, method, {.n = std::clamp(reach(problem.grid().size), 8, 64)}};
}

io::Value frequency_value(const fourier::Frequency& theta, int dim) {
  std::vector<double> components(theta.begin(), theta.begin() + dim);
  for (double& angle : components) angle += 0.0;
  return components;
}

}  // namespace modegrid::analysis
