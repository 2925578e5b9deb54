#include <fmt/format.h>

#include <cmath>

#include "modegrid/problem/system.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/solver/cycles/mesh_cycles.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid {
namespace {

using solver::View;

struct Trial {
  solver::Hierarchy& hierarchy;
  Buffer u;
  Buffer f;
  /// The cycles end once the residual has fallen by this, since only rounding is left.
  double least_reduction = 0;
  /// If given, it keeps the null space out of an iterate and its residual.
  std::function<void(View u, View r)> centre = {};
};

/// Each cycle works on what is left, scaled to norm 1: the error itself if f is zero, and otherwise
/// the defect equation. That is the same iteration, but meets neither rounding nor overflow.
Reduction reduction_in(const Trial& trial, int cycles, const Progress& progress) {
  const View u = trial.u;
  const View f = trial.f;
  const Buffer residual(std::ssize(u));
  const auto residual_norm = [&] {
    trial.hierarchy.finest().residual(u, f, residual);
    if (trial.centre) trial.centre(u, residual);
    return solver::norm(residual);
  };
  const bool homogeneous = solver::norm(f) == 0;
  double size = residual_norm();
  const double first_size = solver::norm(u);
  if (!std::isfinite(size)) throw Error("the right-hand side or the start is not finite");
  if (size == 0)
    throw Error("the start already solves the problem, so there is nothing to measure");

  Reduction result;
  double logarithm = 0;
  double scale_logarithm = 0;
  while (result.cycles < cycles && size > 0 && std::isfinite(size) &&
         logarithm >= std::log(trial.least_reduction)) {
    report_or_stop(progress, fmt::format("cycle {} of {}", ++result.cycles, cycles));
    solver::add(1 / size, homogeneous ? u : residual, 0, homogeneous ? u : f);
    scale_logarithm += std::log(size);
    if (!homogeneous) solver::clear(u);
    trial.hierarchy.cycle(u, f);
    result.last_factor = size = residual_norm();
    logarithm += std::log(size);
  }
  result.mean_factor = std::exp(logarithm / result.cycles);
  if (homogeneous)
    result.error_factor =
        std::exp((std::log(solver::norm(u) / first_size) + scale_logarithm) / result.cycles);
  return result;
}

Reduction measure_on_stencils(const Problem& problem, const Method& method,
                              const MeasureRequest& request, const Progress& progress) {
  const solver::Operator a = problem.system().matrix_for(method);
  const solver::ReducedSystem reduced = solver::reduced_for(a, method);
  // Inactive cells and sealed regions cannot be cycled as they stand.
  const bool is_reduced =
      !solver::empty_rows(a.matrix).empty() || !reduced.ties.empty() || !reduced.weights.empty();
  const bool is_singular = reduced.regions.count() > 0;
  solver::Hierarchy hierarchy(is_reduced ? solver::reduced_operator(a, reduced) : a, method);
  const Trial trial{hierarchy, problem.system().start(), problem.rhs(), is_singular ? 1e-11 : 0};
  for (std::size_t i = 0; i < reduced.weights.size(); ++i) trial.f[i] *= reduced.weights[i];
  Reduction result = reduction_in(trial, request.cycles, progress);
  const analysis::Patience patience{.progress = progress};
  if (request.asymptotic)
    result.asymptotic_factor =
        (is_singular || is_reduced ? analysis::bounded_factor(a, method, patience)
                                   : analysis::asymptotic_factor(hierarchy, {}, patience))
            .factor;
  return result;
}

Reduction measure_on_mesh(const Problem& problem, const Method& method,
                          const MeasureRequest& request, const Progress& progress) {
  analysis::CellSystem system = analysis::cell_system(problem);
  system.a.is_complex = system.is_complex;
  const auto cycles = solver::MeshCycles::make(system.a, system.a.mesh, method);
  const auto as_doubles = [&](const analysis::CellVector& values) {
    Buffer result(cycles->length());
    const Index parts = cycles->traits().is_complex ? 2 : 1;
    for (Index i = 0; i < cycles->length(); ++i)
      result[i] = i % parts == 0 ? values[i / parts].real() : values[i / parts].imag();
    return result;
  };
  const Trial trial{cycles->in_double(), as_doubles(system.start()),
                    as_doubles(system.rhs(problem.system().source())), 0, [&](View u, View r) {
                      cycles->centre(u);
                      cycles->centre_residual(r);
                    }};
  cycles->mask(trial.u);
  cycles->eliminate_known_values(trial.f);
  Reduction result = reduction_in(trial, request.cycles, progress);
  if (request.asymptotic)
    result.asymptotic_factor = analysis::bounded_factor(*cycles, {.progress = progress}).factor;
  return result;
}

}  // namespace

Reduction measure(const Problem& problem, const Method& method, const MeasureRequest& request,
                  const Progress& progress) {
  const analysis::System& system = problem.system();
  if (request.cycles < 1) throw Error("a measurement needs at least one cycle");
  if (system.is_nonlinear()) throw Error("measure needs a linear problem");
  const auto lowered = system.is_complex() ? std::nullopt : system.on_stencils(method);
  return lowered ? measure_on_stencils(problem, *lowered, request, progress)
                 : measure_on_mesh(problem, method, request, progress);
}

}  // namespace modegrid
