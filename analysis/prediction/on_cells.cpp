#include "modegrid/prediction/on_cells.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/cells/levels.hpp"
#include "modegrid/cells/lowering.hpp"
#include "modegrid/cells/point_stencils.hpp"
#include "modegrid/fourier/symbols/cycle_symbol.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid {
namespace {

Method checked(const Problem& problem, const Method& method) {
  return fitted_to(problem.dim(), method, Engines::cells);
}

/// The cycle's B = (I - E) A^-1 is Hermitian if A and A E are. Symbols are analytic, so one generic
/// frequency decides.
bool is_symmetric(const fourier::Operator& a, const Method& method) {
  const fourier::CycleSymbol cycle(a, method);
  const fourier::Frequency theta{0.2113, a.stencil.dim() > 1 ? 0.1371 : 0,
                                 a.stencil.dim() > 2 ? 0.0917 : 0};
  const fourier::Block matrix =
      fourier::Symbol(a.stencil, cycle.period())({theta, cycle.period(), a.stencil.radius()})
          .dense();
  const auto is_hermitian = [&](const fourier::Block& m) {
    return frobenius_norm(m - adjoint(m)) <= 1e-9 * frobenius_norm(matrix);
  };
  const auto e = cycle(theta);
  return e && is_hermitian(matrix) && is_hermitian(matrix * *e);
}

Preconditioning summary_of(lattices::Spectrum spectrum) {
  const auto [least, most] = std::ranges::minmax(
      spectrum.values, {}, [](const fourier::Complex& z) { return std::abs(z); });
  const auto [left, right] =
      std::ranges::minmax(spectrum.values, {}, [](const fourier::Complex& z) { return z.real(); });
  const bool is_real =
      std::ranges::all_of(spectrum.values, [size = std::abs(most)](const fourier::Complex& z) {
        return std::abs(z.imag()) <= 1e-6 * size;
      });
  Preconditioning result{std::move(spectrum.values), is_real ? left.real() : std::abs(least),
                         is_real ? right.real() : std::abs(most), std::abs(most) / std::abs(least)};
  const double root = std::sqrt(result.condition);
  if (spectrum.is_symmetric && is_real && result.lambda_min > 0)
    result.cg_iterations = static_cast<int>(
        std::clamp(std::ceil(std::log(2e8) / std::log((root + 1) / (root - 1))), 1.0, 1e9));
  return result;
}

}  // namespace

Preconditioning predict_preconditioner(const Problem& problem, const Method& method,
                                       const std::string& target, const Frequencies& frequencies,
                                       const Progress& progress) {
  if (problem.spec().equation.definition().matrix) problem.fourier_operator();
  const fourier::Sampling sampling = analysis::sampling_of(problem, frequencies, progress);
  if (target.empty() && !analysis::is_on_cells(problem, method)) {
    const fourier::Operator a = problem.system().fourier_operator(method);
    lattices::Spectrum spectrum{fourier::cycle_spectrum(a, method, sampling),
                                is_symmetric(a, method)};
    for (fourier::Complex& value : spectrum.values) value = 1.0 - value;
    return summary_of(std::move(spectrum));
  }
  const cells::Operator a = analysis::cell_system(problem).a;
  const cells::Operator other =
      target.empty() ? a
                     : analysis::typed_operator(target, a, "the operator that is preconditioned");
  return summary_of(lattices::spectrum(a, checked(problem, method), sampling, &other));
}

namespace analysis {

bool is_on_cells(const Problem& problem, const Method& method) {
  return problem.system().cells() != nullptr ||
         cells::needs_mesh(method, problem.grid().components());
}

std::optional<Method> for_stencils_only(const cells::Operator& a, const Method& method) {
  if (!cells::needs_stencils(method) || !cells::lies_on_points(a)) return std::nullopt;
  return cells::on_points(method, a.mesh.layout, a.parameters);
}

fourier::CycleFactors cycle_factors(const cells::Operator& a, const Method& method,
                                    const fourier::Sampling& sampling) {
  const auto lowered = for_stencils_only(a, method);
  return lowered ? fourier::cycle_factors(fourier_stencils(a), *lowered, sampling)
                 : lattices::cycle_factors(a, method, sampling);
}

lattices::Matrices symbol_matrices(const Problem& problem, const std::optional<Method>& method) {
  if (problem.spec().equation.definition().matrix) problem.fourier_operator();
  if (const auto lowered = method && cells::needs_stencils(*method)
                               ? problem.system().on_stencils(*method)
                               : std::nullopt)
    return lattices::matrices(problem.system().fourier_operator(*lowered), *lowered);
  return lattices::matrices(cell_system(problem).a,
                            method ? std::optional(checked(problem, *method)) : std::nullopt);
}

Method method_of(const Smoother& smoother, const SmoothingRequest& request) {
  Method method = Method::with(smoother);
  method.levels[0].coarsening = request.coarsening;
  method.levels[0].texts.coarsening = request.coarsening_text;
  return method;
}

fourier::Sampling rough_sampling(const Problem& problem, const Smoother& smoother,
                                 const SmoothingRequest& request) {
  fourier::Sampling sampling = sampling_of(problem, request.frequencies);
  const Offset period = lcm(period_of(smoother), Offset::cube(3, 2) * request.coarsening);
  for (int axis = 0; axis < problem.dim(); ++axis) {
    int& n = sampling.n_per_axis[axis];
    if (request.coarsening[axis] > 2) n = (n + period[axis] - 1) / period[axis] * period[axis];
  }
  return sampling;
}

lattices::Roughness roughness_of(const SmoothingRequest& request) {
  return {request.coarsening_text.starts_with('q') ? kUnitBox : request.coarsening,
          request.coarsening_text == "red-black"};
}

std::vector<Position> sample_places(int dim) {
  std::vector<Position> places;
  const int count = dim == 3 ? 3 : 5;
  for_each_point(Offset::cube(dim, count), [&](const Offset& p) {
    places.push_back({(p[0] + 0.47) / count, (p[1] + 0.47) / count, (p[2] + 0.47) / count});
  });
  return places;
}

Offset point_at(const Problem& problem, const Position& place) {
  Offset point;
  for (int axis = 0; axis < problem.grid().dim; ++axis)
    point[axis] = static_cast<int>(place[axis] * problem.grid().size[axis]);
  return point;
}

fourier::Sampling local_sampling(const cells::Operator& a, const Frequencies& frequencies) {
  return {.n = std::clamp(reach(a.mesh.cells), 8, a.mesh.layout.dim == 3 ? 8 : 16),
          .shift = frequencies.shift,
          .edge = frequencies.edge};
}

Smoothing cell_smoothing(const Problem& problem, const Smoother& given,
                         const SmoothingRequest& request) {
  const CellSystem system = cell_system(problem);
  const Smoother smoother = checked(problem, method_of(given, request)).levels[0].pre_smoother;
  if (system.a.period)
    return {lattices::smoothing_factors(system.a, smoother,
                                        rough_sampling(problem, smoother, request), request.sweeps,
                                        roughness_of(request))};
  Smoothing worst;
  for (const Position& place : sample_places(problem.dim())) {
    const Smoothing here{lattices::smoothing_factors(system.frozen(place), smoother,
                                                     local_sampling(system.a, request.frequencies),
                                                     request.sweeps, roughness_of(request)),
                         point_at(problem, place)};
    if (!worst.worst_point || here.rho > worst.rho) worst = here;
  }
  return worst;
}

fourier::CycleFactors cell_prediction(const Problem& problem, const Method& method,
                                      const Frequencies& frequencies, const Progress& progress,
                                      std::optional<int> walled_axis) {
  if (problem.spec().equation.definition().matrix)
    throw Error(
        "a matrix has no single stencil to analyse; `smoothing` and `check` freeze its "
        "coefficients");
  const cells::Operator a = cell_system(problem).a;
  if (walled_axis &&
      (*walled_axis < 0 || *walled_axis >= problem.dim() || a.mesh.wraps(*walled_axis)))
    throw Error(fmt::format("the problem has no walls across axis {}", *walled_axis + 1));
  const fourier::Sampling sampling = sampling_of(problem, frequencies, progress);
  return walled_axis ? lattices::cycle_factors(a, checked(problem, method), sampling, *walled_axis)
                     : cycle_factors(a, checked(problem, method), sampling);
}

std::vector<fourier::Complex> error_spectrum(const Problem& problem, const Method& method,
                                             const Frequencies& frequencies,
                                             const Progress& progress) {
  const auto sampling = [&] { return sampling_of(problem, frequencies, progress); };
  const auto lowered =
      cells::needs_stencils(method) ? problem.system().on_stencils(method) : std::nullopt;
  if (is_on_cells(problem, method) && !lowered)
    return lattices::spectrum(cell_system(problem).a, checked(problem, method), sampling()).values;
  const fourier::Operator a = problem.system().fourier_operator(method);
  return fourier::cycle_spectrum(a, lowered.value_or(method), sampling());
}

double cell_box_factor(const cells::Operator& a, const Method& method, const Progress& progress) {
  if (cells::needs_stencils(method))
    throw Breakdown("a strip of cells has no operator-dependent transfers or coarse operators");
  const int dim = a.mesh.layout.dim;
  const Offset period = cells::period_of(a, method, method.grids);
  double slowest = -1;
  for (int axis = 0; axis < dim; ++axis) {
    if (a.mesh.wraps(axis)) continue;
    // What the walls do does not depend on their distance, so a large cell gets a narrower strip.
    cells::Operator strip = a;
    const bool may_narrow = a.mesh.layout.size() > 4 && a.rows_on(a.mesh).value().period;
    while (may_narrow && strip.mesh.cells[axis] >= 8 * period[axis] &&
           strip.mesh.repeating(period, axis).size() > 700)
      strip.mesh.cells[axis] = strip.mesh.cells[axis] / (2 * period[axis]) * period[axis];
    const fourier::Sampling sampling{
        .n = std::min(reach(a.mesh.cells), dim == 3 ? 8 : 32), .shift = 0.5, .progress = progress};
    slowest = std::max(slowest, lattices::cycle_factors(strip, method, sampling, axis).rho);
  }
  if (slowest < 0) throw Breakdown("the problem has no walls");
  return slowest;
}

}  // namespace analysis

}  // namespace modegrid
