#include <cmath>
#include <vector>

#include <fmt/format.h>

#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/cell_runs.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid {

Reduction measure(const Problem& problem, const Method& method, const MeasureRequest& request,
                  const Progress& progress) {
  if (request.cycles < 1) throw Error("a measurement needs at least one cycle");
  if (analysis::is_on_cells(problem, method))
    return analysis::cell_measure(problem, method, request, progress);
  if (problem.system().is_nonlinear()) throw Error("measure needs a linear problem");
  const solver::Operator a = problem.system().matrix_for(method);
  const solver::ReducedSystem reduced = solver::reduced_for(a, method);
  // Inactive cells and sealed regions cannot be cycled as they stand.
  const std::vector<Index> inactive = solver::empty_rows(a.matrix);
  const bool is_reduced = !inactive.empty() || !reduced.ties.empty() || !reduced.weights.empty();
  solver::Hierarchy hierarchy(is_reduced ? solver::reduced_operator(a, reduced) : a, method);
  const solver::RowOperator& matrix = hierarchy.finest().matrix;
  const Buffer u = problem.system().start();
  const Buffer f = problem.rhs();
  const Buffer residual(std::ssize(u));
  const bool homogeneous = solver::norm(f) == 0;
  for (std::size_t i = 0; i < reduced.weights.size(); ++i) f[i] *= reduced.weights[i];
  const bool singular = reduced.regions.count() > 0;
  const double first_size = solver::norm(u);
  matrix.residual(u, f, residual);
  double size = solver::norm(residual);
  if (!std::isfinite(size)) throw Error("the right-hand side or the start is not finite");
  if (size == 0)
    throw Error("the start already solves the problem, so there is nothing to measure");

  // Each cycle works on what is left, scaled to norm 1: the error itself if f is zero, and
  // otherwise the defect equation. That is the same iteration, but meets neither rounding nor
  // overflow.
  Reduction result;
  double logarithm = 0;
  double scale_logarithm = 0;
  while (result.cycles < request.cycles && size > 0 && std::isfinite(size) &&
         !(singular && logarithm < std::log(1e-11))) {
    report_or_stop(progress, fmt::format("cycle {} of {}", ++result.cycles, request.cycles));
    solver::add(1 / size, homogeneous ? u : residual, 0, homogeneous ? u : f);
    scale_logarithm += std::log(size);
    if (!homogeneous) solver::clear(u);
    hierarchy.cycle(u, f);
    matrix.residual(u, f, residual);
    result.last_factor = size = solver::norm(residual);
    logarithm += std::log(size);
  }
  result.mean_factor = std::exp(logarithm / result.cycles);
  if (homogeneous)
    result.error_factor =
        std::exp((std::log(solver::norm(u) / first_size) + scale_logarithm) / result.cycles);
  if (request.asymptotic) {
    const analysis::Patience patience{.progress = progress};
    const bool has_null_space = singular || is_reduced;
    result.asymptotic_factor =
        (has_null_space ? analysis::bounded_factor(a, method, patience)
                        : analysis::asymptotic_factor(hierarchy, {}, patience))
            .factor;
  }
  return result;
}

}  // namespace modegrid
