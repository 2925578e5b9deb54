#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/cells/levels.hpp"
#include "modegrid/cells/lowering.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/cell_check.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/torus.hpp"
#include "modegrid/runs/verdict.hpp"
#include "modegrid/solver/cycles/mesh_cycles.hpp"

namespace modegrid::analysis {
namespace {

using solver::MeshCycles;

/// Removes what repeats with the period, which is the block that the analysis leaves out.
void remove_block_at_zero(const cells::Mesh& mesh, const Offset& period, int parts,
                          solver::View u) {
  const Index length = Index{mesh.layout.size()} * parts;
  const auto copies = static_cast<double>(volume(mesh.cells / period));
  std::vector<double> means(volume(period) * length);
  const auto values = [&](const Offset& cell) {
    return u.subspan(flatten(cell, mesh.cells) * length, length);
  };
  const auto mean = [&](const Offset& cell) {
    return std::span(means).subspan(flatten(cell % period, period) * length, length);
  };
  for_each_point(mesh.cells,
                 [&](const Offset& cell) { solver::add(1 / copies, values(cell), mean(cell)); });
  for_each_point(mesh.cells,
                 [&](const Offset& cell) { solver::add(-1, mean(cell), values(cell)); });
}

Measurement on_torus(cells::Operator a, const Method& method, const Offset& period,
                     const fourier::Sampling& sampling, bool skips_zero, const Patience& patience) {
  if (const auto lowered = for_stencils_only(a, method))
    return periodic_factor(fourier_stencils(a), *lowered, sampling, patience);
  a.mask = nullptr;
  const cells::Mesh torus = a.mesh.repeating(a.mesh.cells);
  const double shift = sampling.shift;
  const auto cycles =
      MeshCycles::make(a, torus, method, {.seam = solver::Seam::closed, .twist = shift});
  const int parts = cycles->traits().is_complex ? 2 : 1;
  return bounded_factor(*cycles, patience, [&](solver::View u) {
    if (skips_zero && shift == std::floor(shift)) remove_block_at_zero(torus, period, parts, u);
  });
}

/// By the kernels that a solve would take.
Measurement with_walls(const Problem& problem, const Method& method, const Patience& patience) {
  if (const auto lowered = problem.system().on_stencils(method))
    return bounded_factor(with_frozen_coefficients(problem).system().matrix_for(*lowered), *lowered,
                          patience);
  const cells::Operator a = cell_system(problem).a;
  return bounded_factor(*MeshCycles::make(a, a.mesh, method), patience);
}

void compare_constant(const Method& method, const Frequencies& frequencies,
                      const Progress& progress, Check& found) {
  const Offset period = cells::period_of(cell_system(found.problem).a, method, method.grids);
  const Offset intervals = found.problem.system().intervals();
  // Both sides must see the same frequencies, and a patch must not meet itself around the torus.
  Offset raised = intervals;
  for (int axis = 0; axis < found.problem.dim(); ++axis)
    raised[axis] = (std::max({intervals[axis], 2 * period[axis], 6}) + period[axis] - 1) /
                   period[axis] * period[axis];
  if (raised != intervals && has_arrays(found.problem.spec()))
    throw Error("with an array, a check needs cells that hold whole periods of the method");
  if (raised != intervals)
    found.problem =
        changed(found.problem, [&](ProblemSpec& spec) { spec.domain.intervals = raised; });
  const cells::Operator a = cell_system(found.problem).a;
  const fourier::CycleFactors prediction =
      cell_prediction(found.problem, method, frequencies, progress);
  std::tie(found.predicted, found.predicted_sup, found.warnings) =
      std::tie(prediction.rho, prediction.rho_sup, prediction.warnings);
  const auto shape = [&](const Offset& size) {
    return Grid{.dim = found.problem.dim(), .size = size, .origin = {}}.shape();
  };
  if (raised != intervals)
    found.warnings.push_back(
        fmt::format("the intervals were raised from {} to {}, to hold whole periods of the method",
                    shape(intervals), shape(raised)));
  found.why_not_predicted_bounded =
      unless_breakdown([&] { found.predicted_bounded = cell_box_factor(a, method, progress); });
  found.why_not_periodic = unless_breakdown([&] {
    found.periodic =
        on_torus(a, method, period, sampling_of(found.problem, frequencies), prediction.skipped > 0,
                 {.most_cycles = 300,
                  .expected = found.predicted,
                  .is_nearly_normal = true,
                  .progress = progress});
  });
}

void compare_variable(const Method& method, const Frequencies& frequencies,
                      const Progress& progress, Check& found) {
  const CellSystem system = cell_system(found.problem);
  for (const Position& place : sample_places(found.problem.dim())) {
    report_or_stop(progress, "the prediction");
    const double rho =
        cycle_factors(system.frozen(place), method, local_sampling(system.a, frequencies)).rho;
    if (rho >= found.predicted)
      std::tie(found.predicted, found.smoothing.worst_point) =
          std::pair(rho, point_at(found.problem, place));
  }
  found.why_not_periodic =
      "the problem is run with its own boundaries, and the prediction is for the coefficients "
      "frozen at the slowest of a few places";
  found.why_not_predicted_bounded =
      "a box's estimate needs formulas with constant or periodic coefficients";
}

}  // namespace

Check cell_check(const Problem& problem, Method method, const Frequencies& frequencies,
                 const Progress& progress) {
  if (method.grids == 0) method.grids = 2;
  method = fitted_to(problem.dim(), method, Engines::cells);
  Check found{problem};
  const bool varies = !cell_system(problem).a.period;
  if (!varies) compare_constant(method, frequencies, progress, found);
  const LevelMethod& finest = method.level(0);
  found.smoothing.rho = found.smoothing.rho_dirichlet = NAN;
  unless_breakdown([&] {
    found.smoothing = cell_smoothing(found.problem, finest.pre_smoother,
                                     {1,
                                      finest.coarsening,
                                      {.shift = frequencies.shift, .edge = frequencies.edge},
                                      finest.texts.coarsening});
  });
  if (varies) compare_variable(method, frequencies, progress, found);
  found.bounded = with_walls(found.problem, method,
                             {.most_cycles = 200, .to_tolerance = true, .progress = progress});
  Evidence evidence;
  if (!varies && falls_short(found.predicted, found.bounded.factor))
    unless_breakdown([&] {
      evidence.resampled =
          cell_prediction(found.problem, method, {frequencies.shift + 0.5}, progress).rho;
    });
  judge(found, evidence);
  return found;
}

}  // namespace modegrid::analysis
