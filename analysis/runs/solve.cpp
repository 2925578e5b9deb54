#include <cmath>
#include <optional>
#include <utility>
#include <variant>

#include <fmt/core.h>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/runs/solve_parts.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid {
namespace {

using analysis::System;
using solver::ConstView;
using solver::View;
using LinearSolve = std::function<solver::Result(ConstView b, View x, const solver::Options&)>;

/// Whether the same formulas make sense on the grid with half the intervals.
bool halves(const System& problem, const Plan& plan) {
  const Grid& grid = problem.grid();
  if (problem.model() == nullptr || !problem.model()->formulas.pde || !problem.has_formula_data() ||
      problem.model()->mask || (plan.method && plan.method->grids > 0))
    return false;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.origin[axis] != 1 || grid.wall[axis] != std::array{1.0, 1.0} ||
        grid.size[axis] % 2 == 0 || grid.size[axis] < (problem.is_nonlinear() ? 15 : 3))
      return false;
  }
  return true;
}

/// Nested iteration: the start is the result of one cycle on the next coarser problem, and so on.
void start_from_coarser(const Problem& problem, SolveRequest request, View u) {
  const analysis::Model& model = *problem.system().model();
  const Problem coarse = analysis::changed(problem, [&](ProblemSpec& spec) {
    spec.domain.intervals = model.intervals / Offset::cube(model.dim(), 2);
    spec.domain.box = model.domain;
    std::erase_if(spec.parameters, [](const auto& parameter) { return parameter.first == "h"; });
    if (spec.data.start && !std::holds_alternative<Formula>(*spec.data.start))
      spec.data.start.reset();
  });
  const bool nests = halves(coarse.system(), request.plan);
  request.plan.full_multigrid = nests;
  request.max_iterations = nests ? std::optional(1) : std::nullopt;
  const Solution solution = solve(coarse, request);
  if (std::isfinite(solver::norm(solution.u)) && (nests || solution.result.converged()))
    analysis::interpolate_solution(*coarse.system().discretisation(), solution.u,
                                   *problem.system().discretisation(), u);
}

/// B u = b, then `steps` times B u' = b - A u + B u, where only B is ever solved.
solver::Result correct_defects(const LinearSolve& solve, const Problem& accurate,
                               const Problem& stable, int steps, View u, solver::Options options) {
  const Buffer b = accurate.rhs();
  const Buffer f = stable.rhs();
  const Buffer product(std::ssize(u));
  solver::Result result = solve(f, u, options);
  options.starts_from_zero = options.full_multigrid = false;
  for (int step = 0; step < steps && result.converged(); ++step) {
    solver::RowOperator(accurate.matrix().matrix).residual(u, b, f);
    solver::RowOperator(stable.matrix().matrix).apply(u, product);
    solver::add(1, product, f);
    const solver::Result before = std::exchange(result, solve(f, u, options));
    result.iterations += before.iterations;
    result.history.insert(result.history.begin(), before.history.begin(), before.history.end());
  }
  return result;
}

double max_error(const System& problem, solver::ConstView u) {
  const Buffer error = problem.exact();
  solver::add(-1, u, error);
  // A singular problem fixes its solution only up to a constant.
  if (!problem.is_nonlinear() && solver::annihilates_constants(problem.matrix().matrix)) {
    const double mean =
        std::accumulate(error.begin(), error.end(), 0.0) / static_cast<double>(error.size());
    for (double& value : error) value -= mean;
  }
  return solver::max_norm(error);
}

/// The automatic choice knows only linear problems. A nonlinear one may lose its solution on a very
/// coarse grid.
Method nonlinear_method(const Problem& problem, const std::optional<Method>& given) {
  Method method = given ? *given : standard_method(problem);
  if (method.grids == 0 && method.coarsest_size == 0) method.coarsest_size = 7;
  return method;
}

}  // namespace

solver::Options analysis::solver_options(const Problem& problem, const SolveRequest& request) {
  const Plan& plan = request.plan;
  if (!(request.tolerance > 0)) throw Error("the tolerance must be positive");
  if (request.max_iterations.value_or(1) < 1) throw Error("the most iterations must be at least 1");
  if (request.defect_corrections.value_or(0) < 0)
    throw Error("the number of defect corrections must not be negative");
  solver::Options result;
  result.tolerance = request.tolerance;
  result.max_iterations =
      request.max_iterations.value_or(plan.method && plan.method->grids == 1 ? 100'000 : 200);
  result.krylov = plan.krylov.value_or(solver::Krylov::none);
  result.stop = request.stop;
  result.full_multigrid = plan.full_multigrid;
  result.minimal_residual = plan.minimal_residual;
  result.mixed_precision = plan.mixed_precision;
  result.starts_from_zero = !problem.spec().data.start;
  result.allowed_incompatibility = problem.system().allowed_incompatibility();
  return result;
}

Plan automatic_plan(const Problem& problem) {
  if (problem.system().is_nonlinear()) return {nonlinear_method(problem, {})};
  return automatic::choose(problem.matrix().matrix).candidates.front();
}

Solution solve(const Problem& problem, const SolveRequest& request, const Progress& progress) {
  const System& system = problem.system();
  solver::Options settings = analysis::solver_options(problem, request);
  if (progress) {
    settings.progress = [&progress](int iteration, double residual) {
      return progress(fmt::format("iteration {}: residual {:.2e}", iteration, residual));
    };
  }
  std::optional<Problem> stable;
  if (request.defect_corrections) {
    if (system.is_nonlinear()) throw Error("defect correction needs a linear problem");
    stable = analysis::changed(
        problem, [](ProblemSpec& spec) { spec.equation = spec.equation.by(Scheme::upwind); });
  }
  Plan plan = request.plan;
  if (system.is_nonlinear()) plan.method = nonlinear_method(problem, plan.method);
  if (plan.method) plan.method = fitted_to(problem.dim(), *plan.method);

  const solver::Operator a =
      stable.value_or(problem).system().matrix_for(plan.method.value_or(Method{}));
  const Buffer b = stable ? Buffer() : system.rhs();
  Solution solution{system.start()};

  std::optional<BlackBox> box;
  std::optional<solver::Solver> linear;
  std::optional<solver::NonlinearMultigrid> nonlinear;
  solution.setup_seconds = seconds_for([&] {
    if (!plan.method) {
      box.emplace(a.matrix);
    } else if (system.is_nonlinear()) {
      nonlinear.emplace(a, system.discretisation()->nonlinear_term(), *plan.method);
    } else {
      linear.emplace(a, *plan.method);
    }
  });
  const LinearSolve run = [&](ConstView f, View u, const solver::Options& o) {
    if (box) return plan.krylov ? box->solve_as_given(f, u, o) : box->solve(f, u, o);
    return nonlinear ? nonlinear->solve(f, u, o) : linear.value().solve(f, u, o);
  };
  solution.solve_seconds = seconds_for([&] {
    if (settings.full_multigrid && !stable && halves(system, plan)) {
      start_from_coarser(problem, request, solution.u);
      settings.full_multigrid = settings.starts_from_zero = false;
    }
    solution.result =
        stable ? correct_defects(run, problem, *stable, request.defect_corrections.value_or(0),
                                 solution.u, settings)
               : run(b, solution.u, settings);
  });

  solution.plan = box ? box->plan() : plan;
  solution.plan.full_multigrid = plan.full_multigrid;
  if (box) {
    solution.chosen_because = box->notes()[0];
    solution.warnings.assign(box->notes().begin() + 1, box->notes().end());
  }
  if (problem.spec().data.exact) solution.max_error = max_error(system, solution.u);
  return solution;
}

}  // namespace modegrid
