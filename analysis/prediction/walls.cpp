#include "modegrid/prediction/walls.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/fourier/strips/strip.hpp"
#include "modegrid/method/star_parts.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {

namespace analysis {
namespace {

/// The model, made periodic along the strip.
Model strip_model(const Problem& problem, const Method& method, int axis) {
  if (axis < 0 || axis >= problem.dim())
    throw Error(fmt::format("a {}D problem has no walls across axis {}", problem.dim(), axis + 1));
  if (problem.system().model() == nullptr) throw Breakdown("a strip needs formulas, not a matrix");
  if (problem.system().is_nonlinear()) throw Error("Fourier analysis needs a linear operator");
  Model model = centred_for(with_frozen_coefficients(problem), method).system().model_for(method);
  if (model.boundary[axis][0].kind == Side::Kind::periodic)
    throw Error(fmt::format("the {} axis is periodic, so it has no walls", "xyz"[axis]));
  if (model.mask || model.keeps_boundary) throw Breakdown("a strip cannot take identity rows");
  const Names in_sides = symbols_of(model.boundary[axis][0].alpha + model.boundary[axis][1].alpha);
  for (int along = 0; along < model.dim(); ++along) {
    if (along == axis) continue;
    const std::string name = pde::coordinate(along).name();
    if (in_sides.contains(name)) throw Breakdown("a Robin coefficient varies along the strip");
    const Names names = symbols_of(std::accumulate(
        model.formulas.equations.begin(), model.formulas.equations.end(), Stencil<Expression>()));
    if (!model.formulas.period && names.contains(name))
      throw NeedsInput("the coefficients vary along the strip, and are neither frozen nor periodic",
                       NeedsInput::Input::position);
    model.boundary[along].fill({Side::Kind::periodic});
  }
  return model;
}

bool has_flow(const PeriodicStencil& a) {
  return a.components() == 1 && (a + -1 * adjoint(a)).max_norm() > 1e-9 * a.max_norm();
}

fourier::StripRows rows_of(const Model& model, int axis, const Offset& stride) {
  Part part{{}, lcm(model.formulas.period.value_or(kUnitBox), stride) / stride};
  part.size[axis] = Discretisation(model, stride).grid().size[axis];
  const solver::Operator a = Discretisation(model, stride, part).matrix();
  return {a.matrix, a.h, a.dissipation};
}

fourier::StripFactor strip_factor(const Problem& problem, const Method& method, int axis,
                                  const fourier::Sampling& sampling, fourier::Effort effort) {
  const Model model = strip_model(problem, method, axis);
  const auto coarser = [&](const Offset& stride,
                           CoarseOperator kind) -> std::optional<fourier::StripRows> {
    const bool nests = model.intervals[axis] % stride[axis] == 0;
    if (kind == CoarseOperator::rediscretize)
      return nests ? std::optional(rows_of(model, axis, stride)) : std::nullopt;
    Grid grid = rows_of(model, axis, kUnitBox).matrix.grid();
    const auto star = grid.components() > 1 || model.formulas.varies()
                          ? std::nullopt
                          : StarParts::of(model.fourier_operator().stencil.at({}));
    if (!star || !nests || grid.wall[axis] != std::array{1.0, 1.0})
      throw Breakdown(
          "rescaling on a strip needs a constant stencil on the axes, between Dirichlet walls of "
          "grids that nest");
    grid.size[axis] = model.intervals[axis] / stride[axis] - 1;
    return fourier::StripRows{{grid, star->at(stride)}, model.h() * reach(stride)};
  };
  return fourier::strip_factor({axis, rows_of(model, axis, kUnitBox), coarser}, method, sampling,
                               effort);
}

}  // namespace

Problem centred_for(const Problem& problem, const Method& method) {
  if (problem.spec().domain.centering || !is_cell_centred(method.level(0))) return problem;
  return changed(problem, [](ProblemSpec& spec) { spec.domain.centering = Centering::cell; });
}

double box_factor(const Problem& problem, const Method& method, const Progress& progress) {
  std::vector<int> walled;
  for (int axis = 0; axis < problem.dim(); ++axis) {
    if (!problem.grid().periodic[axis]) walled.push_back(axis);
  }
  const fourier::Sampling sampling =
      sampling_of(problem, {std::ssize(walled) == problem.dim() ? 0.5 : 0}, progress);
  if (walled.size() == 1)
    return strip_factor(problem, method, walled[0], sampling, fourier::Effort::full).rho;
  const double plain =
      fourier::cycle_factors(problem.system().fourier_operator(method), method, sampling).rho;
  double factor = plain;
  for (const int axis : walled) {
    const double strip = strip_factor(problem, method, axis, sampling, fourier::Effort::quick).rho;
    factor = plain > 0 ? factor * strip / plain : std::max(factor, strip);
  }
  if (plain < 1 && factor >= 1 && has_flow(problem.system().fourier_operator(method).stencil))
    throw Breakdown(
        "the method diverges on a strip between two of the walls, but a flow may leave the box "
        "before "
        "that can happen");
  return factor;
}

}  // namespace analysis

StripPrediction predict_strip(const Problem& problem, const Method& method, int axis,
                              const Frequencies& frequencies, const Progress& progress) {
  if (frequencies.supremum)
    throw Error("a strip is analysed at its sampled frequencies, and has no supremum");
  if (analysis::is_on_cells(problem, method)) {
    const fourier::CycleFactors strip =
        analysis::cell_prediction(problem, method, frequencies, progress, axis);
    return {strip.rho, strip.theta, strip.skipped};
  }
  if (problem.system().model() == nullptr) throw Breakdown("a strip needs formulas, not a matrix");
  const fourier::StripFactor found = analysis::strip_factor(
      problem, method, axis, analysis::sampling_of(problem, frequencies, progress),
      fourier::Effort::full);
  return {found.rho, found.theta, found.skipped};
}

}  // namespace modegrid
