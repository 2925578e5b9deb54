#include "modegrid/runs/solve.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

using solver::ConstView;
using solver::View;
using LinearSolve = std::function<solver::Result(ConstView b, View x, const solver::Options&)>;

/// Whether the same formulas make sense on the grid with half the intervals.
bool halves(const Problem& problem, const Options& options) {
  const Grid& grid = problem.grid();
  if (problem.model() == nullptr || !problem.model()->formulas.pde || !problem.has_formula_data() ||
      options.has("mask") || options.has("levels"))
    return false;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.origin[axis] != 1 || grid.wall[axis] != std::array{1.0, 1.0} ||
        grid.size[axis] % 2 == 0 || grid.size[axis] < (problem.is_nonlinear() ? 15 : 3))
      return false;
  }
  return true;
}

/// Nested iteration: the start is the result of one cycle on the next coarser problem, and so on.
void start_from_coarser(const Problem& problem, const Options& options, Parameters varied, View u) {
  std::string intervals;
  for (int axis = 0; axis < problem.grid().dim; ++axis)
    intervals += fmt::format("{}{}", axis == 0 ? "" : "x", problem.model()->intervals[axis] / 2);
  varied.erase("n");
  Options coarser = options.with("n", intervals).without("sweep").with("max-iterations", "1");
  for (const auto& [name, value] : varied) coarser.add("set", fmt::format("{}={}", name, value));
  const Problem coarse(coarser);
  if (!halves(coarse, coarser)) coarser = coarser.without("fmg").without("max-iterations");
  const Solution solution =
      solve_problem(coarse, coarser, {}, [](const std::string&) { return true; });
  if (std::isfinite(solver::norm(solution.u)) &&
      (coarser.has("fmg") || solution.result.converged()))
    interpolate_solution(*coarse.discretisation(), solution.u, *problem.discretisation(), u);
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

double max_error(const Problem& problem, solver::ConstView u) {
  const Buffer error = problem.values("exact");
  solver::add(-1, u, error);
  // A singular problem fixes its solution only up to a constant.
  if (!problem.is_nonlinear() && solver::annihilates_constants(problem.matrix().matrix)) {
    const double mean =
        std::accumulate(error.begin(), error.end(), 0.0) / static_cast<double>(error.size());
    for (double& value : error) value -= mean;
  }
  return solver::max_norm(error);
}

}  // namespace

solver::Options read_solver_options(const Problem& problem, const Options& options) {
  solver::Options result;
  result.tolerance = options.number("tol", 1e-8);
  if (!(result.tolerance > 0)) throw Error("--tol must be positive");
  result.max_iterations = options.integer(
      "max-iterations", options.text("levels") == "1" ? 100'000 : 200, 1, 100'000'000);
  result.krylov =
      static_cast<solver::Krylov>(index_of_choice("krylov", options.text("krylov", "none")));
  result.stop =
      static_cast<solver::StopRule>(index_of_choice("stop", options.text("stop", "residual")));
  result.full_multigrid = options.has("fmg");
  result.minimal_residual = options.has("mrs");
  result.mixed_precision = options.has("mixed-precision");
  result.starts_from_zero = !options.has("start");
  result.allowed_incompatibility = problem.allowed_incompatibility();
  return result;
}

Solution solve_problem(const Problem& problem, const Options& given, const Parameters& varied,
                       const Progress& progress) {
  Options options = problem.is_nonlinear()
                        ? given.over(given.has("levels") ? Options{} : Options{{"coarsest", "7"}})
                        : given;
  solver::Options settings = read_solver_options(problem, options);
  settings.progress = [&progress](int iteration, double residual) {
    return progress(fmt::format("iteration {}: residual {:.2e}", iteration, residual));
  };
  std::optional<Problem> stable;
  if (options.has("defect-correction")) stable.emplace(options.with("scheme", "upwind"), varied);
  if (stable && problem.is_nonlinear()) throw Error("defect correction needs a linear problem");
  const solver::Operator& a = stable ? stable->matrix() : problem.matrix();
  const Buffer b = stable ? Buffer() : problem.rhs();
  Solution solution{problem.values("start")};

  std::optional<BlackBox> box;
  std::optional<solver::Solver> linear;
  std::optional<solver::NonlinearMultigrid> nonlinear;
  solution.setup_seconds = seconds_for([&] {
    if (!describes_method(options)) {
      box.emplace(a.matrix);
    } else if (problem.is_nonlinear()) {
      nonlinear.emplace(a, problem.discretisation()->nonlinear_term(), problem.method(options));
    } else {
      linear.emplace(a, problem.method(options));
    }
  });
  const LinearSolve solve = [&](ConstView f, View u, const solver::Options& o) {
    if (box) return options.has("krylov") ? box->solve_as_given(f, u, o) : box->solve(f, u, o);
    return nonlinear ? nonlinear->solve(f, u, o) : linear->solve(f, u, o);
  };
  solution.solve_seconds = seconds_for([&] {
    if (settings.full_multigrid && !stable && halves(problem, options)) {
      start_from_coarser(problem, options, varied, solution.u);
      settings.full_multigrid = settings.starts_from_zero = false;
    }
    solution.result = stable ? correct_defects(solve, problem, *stable,
                                               options.integer("defect-correction", 1, 0, 1000),
                                               solution.u, settings)
                             : solve(b, solution.u, settings);
  });
  solution.method = box ? box->method() : as_arguments(method_part(options));
  if (box) {
    solution.chosen_because = box->notes()[0];
    solution.warnings.assign(box->notes().begin() + 1, box->notes().end());
  }
  if (options.has("exact")) solution.max_error = max_error(problem, solution.u);
  return solution;
}

}  // namespace modegrid::analysis
