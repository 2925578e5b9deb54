#include "modegrid/prediction/local_analysis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {

namespace {

/// Where a grid no longer halves, the solver takes Galerkin operators; with no formulas it
/// rescales.
Method as_it_is_run(const Problem& problem, Method method) {
  const Model* model = problem.system().model();
  const int coarsenings = std::max(1, (method.grids == 0 ? 2 : method.grids) - 1);
  method.levels.resize(std::max<std::size_t>(method.levels.size(), coarsenings),
                       LevelMethod(method.levels.back()));
  Offset stride = kUnitBox;
  for (LevelMethod& level : std::span(method.levels).first(coarsenings)) {
    stride = stride * coarsening_in(level, problem.dim());
    if (level.coarse != CoarseOperator::rediscretize) continue;
    if (model == nullptr) level.coarse = CoarseOperator::rescale;
    if (model != nullptr && model->intervals % stride != Offset{})
      level.coarse = CoarseOperator::galerkin;
  }
  return method;
}

/// The model with its coefficients frozen at a lattice point of the grid of every `stride`-th
/// point.
Model frozen_model(Model model, const Offset& lattice, const Offset& stride,
                   const Placement& placement, const Offset& origin) {
  model.formulas.period.reset();
  for (int axis = 0; axis < model.dim(); ++axis) {
    // As in the assembly, a sample that lies on a jump falls just beyond it.
    const double index = lattice[axis] * stride[axis] - origin[axis] +
                         (model.cell_centred ? (stride[axis] - 1) / 2.0 : 0);
    model.parameters[pde::coordinate(axis).name()] = placement.coordinate(axis, index + 1e-11);
  }
  return model;
}

/// How sharply the diagonal changes across each interior point: the sum of the logarithms of its
/// ratios.
class Contrast {
 public:
  static constexpr double kJump = 1.5;

  explicit Contrast(const StencilField& a) : a_(a), centre_(a.term_of({})) {}

  double at(const Offset& point) const {
    double sum = 0;
    for (int axis = 0; axis < a_.grid().dim; ++axis) {
      // Rows on a side may be scaled.
      if (point[axis] < 2 || point[axis] + 2 >= a_.grid().size[axis] || centre_ < 0) return 0;
    }
    for (int axis = 0; axis < a_.grid().dim; ++axis)
      sum += std::abs(std::log(
          std::abs(diagonal(point + Offset::along(axis)) / diagonal(point - Offset::along(axis)))));
    return std::isfinite(sum) ? sum : 0;
  }

  /// Among equals, the one nearest to the middle of the grid.
  Offset sharpest() const {
    const Offset middle = a_.grid().size / Offset{2, 2, 2, 2};
    Offset best = middle;
    double most = at(best);
    for_each_point(a_.grid().size, [&](const Offset& point) {
      const double here = at(point);
      if (here > most + 1e-9 ||
          (here > most - 1e-9 && reach(point - middle) < reach(best - middle)))
        std::tie(best, most) = std::pair(point, here);
    });
    return best;
  }

 private:
  double diagonal(const Offset& point) const {
    return a_.values(a_.grid().row_of(point), centre_)[point[0]];
  }

  const StencilField& a_;
  int centre_;
};

/// A window of `width` intervals from the lattice point `corner`, and its mirror images. Unlike
/// plain copies, these join without new jumps, and keep a symmetric operator symmetric.
PeriodicStencil mirrored(int dim, const Offset& corner, const Offset& width, bool cells,
                         const std::function<Stencil<double>(const Offset&)>& row_at) {
  std::map<Offset, Stencil<double>> rows;
  return {dim, width * Offset::cube(dim, 2), [&](const Offset& point) {
            Offset source = point;
            Offset sign = kUnitBox;
            for (int axis = 0; axis < dim; ++axis) {
              if (point[axis] < width[axis] + (cells ? 0 : 1)) continue;
              source[axis] = 2 * width[axis] - point[axis] - (cells ? 1 : 0);
              sign[axis] = -1;
            }
            if (!rows.contains(source)) rows.emplace(source, row_at(corner + source));
            Stencil<double> row(dim);
            for (const auto& [offset, value] : rows.at(source)) row.add(sign * offset, value);
            // A point on a mirror has its inner couplings on both sides, and keeps its row sum.
            for (int axis = 0; axis < dim && !cells; ++axis) {
              const int inward = source[axis] == 0 ? 1 : (source[axis] == width[axis] ? -1 : 0);
              const Stencil<double> before = row;
              for (const auto& [offset, value] : before) {
                if (offset[axis] * inward == 0) continue;
                const Offset outside = offset[axis] * inward < 0
                                           ? offset
                                           : offset - Offset::along(axis, 2 * offset[axis]);
                const double change = outside == offset ? -value : value;
                row.add(outside, change);
                row.add({}, -change);
              }
            }
            return row;
          }};
}

/// Nothing if no window that holds whole coarse cells fits the grid, and a harmonic block.
std::optional<LocalAnalysis> window_analysis(const Problem& problem, const Method& method,
                                             const Offset& point) {
  const Grid grid = problem.grid();
  const int dim = grid.dim;
  Offset cell = kUnitBox;
  for (int depth = 0; depth + 1 < (method.grids == 0 ? 2 : method.grids); ++depth)
    cell = cell * coarsening_in(method.level(depth), dim);
  Offset width = kUnitBox;
  Offset corner;
  for (int axis = 0; axis < dim; ++axis) {
    const int step = std::lcm(cell[axis], 2);
    const int lowest = (grid.origin[axis] + step) / step;
    const int highest = (grid.origin[axis] + grid.size[axis] - 2) / step;
    const int cells = std::min(std::max(1, std::array{32, 8, 4}[dim - 1] / step), highest - lowest);
    if (cells < 1) return std::nullopt;
    width[axis] = cells * step;
    corner[axis] =
        step *
        std::clamp(floor_div(point[axis] + grid.origin[axis] - width[axis] / 2 + step / 2, step),
                   lowest, highest - cells);
  }
  if (volume(width * Offset::cube(dim, 2)) > 512) return std::nullopt;

  const bool cells = is_cell_centred(method.level(0));
  fourier::Operator a(mirrored(dim, corner, width, cells, [&](const Offset& lattice) {
    return problem.matrix().matrix.at(lattice - grid.origin);
  }));
  a.h = problem.matrix().h;
  a.rediscretize = [=](const Offset& stride) {
    fourier::Operator coarse(
        mirrored(dim, corner / stride, width / stride, cells, [&](const Offset& lattice) {
          const Model model =
              frozen_model(*problem.system().model(), lattice, stride,
                           problem.system().discretisation()->even_placement(), grid.origin);
          return (model.keeps_boundary ? model.h() * model.h() : 1) *
                 model.fourier_operator(stride).stencil.at({});
        }));
    coarse.h = problem.matrix().h * reach(stride);
    return coarse;
  };
  // One block, at the lowest frequency of the box.
  return LocalAnalysis{a,
                       as_it_is_run(problem, method),
                       {.n = 2, .shift = 1.0 * reach(width) / (reach(grid.size) + 1)},
                       point,
                       true};
}

}  // namespace

LocalAnalysis frozen_analysis(const Problem& problem, const Method& method, const Offset& point,
                              const Frequencies& frequencies) {
  const Grid& grid = problem.grid();
  const fourier::Sampling sampling{.n = std::clamp(reach(grid.size), 8, 64),
                                   .shift = frequencies.shift,
                                   .supremum = frequencies.supremum};
  const fourier::Operator frozen =
      problem.system().model() == nullptr
          ? automatic::frozen_at(problem.matrix().matrix, point)
          : frozen_model(problem.system().model_for(method), point + grid.origin, kUnitBox,
                         problem.system().discretisation()->even_placement(), grid.origin)
                .fourier_operator();
  return {frozen, as_it_is_run(problem, method), sampling, point};
}

std::pair<LocalAnalysis, fourier::CycleFactors> slowest_place(const Problem& problem,
                                                              const Method& method,
                                                              const Offset& worst_smoothing,
                                                              const Frequencies& frequencies) {
  const StencilField& matrix = problem.matrix().matrix;
  std::vector<LocalAnalysis> places;
  bool worst_is_covered = false;
  bool has_jump = !solver::empty_rows(matrix).empty();
  // Identity rows only look like jumps, and a system's unknowns have no one mirror image.
  if (matrix.grid().components() == 1 && solver::fixed_unknowns(matrix).empty()) {
    const Contrast contrast(matrix);
    for (const Offset& point : {contrast.sharpest(), worst_smoothing}) {
      if (contrast.at(point) < Contrast::kJump) continue;
      has_jump = true;
      const bool is_new = places.empty() || reach(point - places[0].point) > 2;
      if (const auto window = is_new ? window_analysis(problem, method, point) : std::nullopt)
        places.push_back(*window);
      worst_is_covered = point == worst_smoothing && !places.empty();
    }
  }
  if (!worst_is_covered)
    places.push_back(frozen_analysis(problem, method, worst_smoothing, frequencies));

  std::vector<std::pair<LocalAnalysis, fourier::CycleFactors>> results;
  for (const LocalAnalysis& place : places) {
    try {
      results.emplace_back(place, place.factors());
    } catch (const Error&) {
      // A window may be past what the engine can take, where a single row is not.
      if (!place.is_window) throw;
    }
  }
  if (results.empty()) {
    const LocalAnalysis frozen = frozen_analysis(problem, method, worst_smoothing, frequencies);
    results.emplace_back(frozen, frozen.factors());
  }
  auto slowest =
      std::ranges::max(results, {}, [](const auto& result) { return result.second.rho; });
  slowest.first.has_jump = has_jump;
  return slowest;
}

}  // namespace modegrid::analysis
