#include <cmath>
#include <utility>

#include "modegrid/problem/system.hpp"
#include "modegrid/runs/experiments.hpp"

namespace modegrid {

Reduction measure(const Problem& problem, const Method& method, const MeasureRequest& request) {
  if (request.cycles < 1) throw Error("a measurement needs at least one cycle");
  if (problem.system().is_nonlinear()) throw Error("measure needs a linear problem");
  solver::Hierarchy hierarchy(problem.system().matrix_for(method), method);
  const Buffer b = problem.rhs();
  const Buffer u = problem.system().start();
  const auto residual = [&] {
    hierarchy.finest().matrix.residual(u, b, hierarchy.work());
    return solver::norm(hierarchy.work());
  };
  const double first_size = solver::norm(u);
  const double first = residual();
  if (!std::isfinite(first)) throw Error("the right-hand side or the start is not finite");
  if (first == 0)
    throw Error("the start already solves the problem, so there is nothing to measure");
  double before = first;
  double last = first;
  for (int cycle = 0; cycle < request.cycles; ++cycle) {
    hierarchy.cycle(u, b);
    before = std::exchange(last, residual());
  }
  Reduction result{std::pow(last / first, 1.0 / request.cycles), before > 0 ? last / before : 0};
  if (solver::norm(b) == 0)
    result.error_factor = std::pow(solver::norm(u) / first_size, 1.0 / request.cycles);
  if (request.asymptotic) result.asymptotic_factor = analysis::asymptotic_factor(hierarchy).factor;
  return result;
}

}  // namespace modegrid
