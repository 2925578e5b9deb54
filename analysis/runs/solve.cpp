#include <cmath>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include <fmt/core.h>
#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/prediction/remarks.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/runs/problem_source.hpp"
#include "modegrid/runs/solve_parts.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/setups/succession.hpp"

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
      problem.model()->mask || problem.model()->is_stretched() ||
      (plan.method && plan.method->grids > 0))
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
                               const Problem& stable, const Field& source, int steps, View u,
                               solver::Options options) {
  const Buffer b = accurate.system().rhs(source);
  const Buffer f = stable.system().rhs(source);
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

bool has_same_matrix(const Problem& one, const Problem& other) {
  const StencilField& a = one.matrix().matrix;
  const Buffer probe(a.grid().unknowns());
  const Buffer product(std::ssize(probe));
  for (Index i = 0; i < std::ssize(probe); ++i)
    probe[i] = std::cos(static_cast<double>(i * i % 1009));
  solver::RowOperator(a).apply(probe, product);
  const double size = solver::norm(product);
  solver::RowOperator(other.matrix().matrix).residual(probe, product, product);
  return solver::norm(product) <= 1e-14 * size;
}

/// The automatic choice knows only linear problems. A nonlinear one may lose its solution on a very
/// coarse grid.
Method nonlinear_method(const Problem& problem, const std::optional<Method>& given) {
  Method method = given ? *given : standard_method(problem);
  if (method.grids == 0 && method.coarsest_size == 0) method.coarsest_size = 7;
  return method;
}

std::span<LinearSolver::Complex> as_complex(View values) {
  return {reinterpret_cast<LinearSolver::Complex*>(values.data()), values.size() / 2};
}

/// Leaves the real parts, and returns the imaginary ones.
Buffer split_off_imaginary(Buffer& values) {
  const Buffer both = std::exchange(values, Buffer(std::ssize(values) / 2));
  Buffer imaginary(std::ssize(values));
  for (Index i = 0; i < std::ssize(values); ++i)
    std::tie(values[i], imaginary[i]) = std::pair(both[2 * i], both[2 * i + 1]);
  return imaginary;
}

/// One set-up, for any number of sources.
class Runner {
 public:
  Runner(const Problem& problem, const SolveRequest& request, const Progress& progress)
      : problem_(problem),
        system_(problem.system()),
        request_(request),
        plan_(request.plan),
        settings_(analysis::solver_options(problem, request)) {
    if (progress) {
      settings_.progress = [&progress](int iteration, double residual) {
        return progress(fmt::format("iteration {}: residual {:.2e}", iteration, residual));
      };
    }
    if (request.defect_corrections) {
      if (system_.is_nonlinear()) throw Error("defect correction needs a linear problem");
      if (system_.cells() != nullptr)
        throw Error(
            "defect correction does not go with elements, staggered fields or complex numbers");
      stable_ = analysis::changed(
          problem, [](ProblemSpec& spec) { spec.equation = spec.equation.by(Scheme::upwind); });
    }
    if (system_.is_nonlinear()) plan_.method = nonlinear_method(problem, plan_.method);
    if (system_.is_nonlinear() && plan_.complex_shift != 0)
      throw Error("a complex shift needs a linear problem");
    if (plan_.method) plan_.method = fitted_to(problem.dim(), *plan_.method, Engines::all);
    remark_on_request();
  }

  Solution solve(const Field& source) {
    const Buffer b = stable_ ? Buffer() : system_.rhs(source);
    Solution solution{system_.start()};
    if (!linear_ && !nonlinear_) solution.setup_seconds = set_up();
    solver::Options settings = settings_;
    settings.allowed_incompatibility = system_.allowed_incompatibility(source);
    const LinearSolve run = [&](ConstView f, View u, const solver::Options& o) {
      return nonlinear_ ? solve_nonlinear(f, u, o) : linear_.value().solve(f, u, o);
    };
    solution.solve_seconds = seconds_for([&] {
      if (settings.full_multigrid && !stable_ && &source == &system_.source() &&
          halves(system_, plan_)) {
        start_from_coarser(problem_, request_, solution.u);
        settings.full_multigrid = settings.starts_from_zero = false;
      }
      if (stable_) {
        solution.result =
            correct_defects(run, problem_, *stable_, source,
                            request_.defect_corrections.value_or(0), solution.u, settings);
      } else if (system_.is_complex()) {
        solution.result = linear_.value().solve(as_complex(b), as_complex(solution.u), settings);
      } else {
        solution.result = run(b, solution.u, settings);
      }
    });
    describe(solution);
    return solution;
  }

 private:
  /// Where g is steep, a coarse grid misjudges it. Damped Newton steps then solve any monotone
  /// equation.
  solver::Result solve_nonlinear(ConstView f, View u, const solver::Options& options) {
    const Buffer start = solver::copy_of(u);
    solver::Result cycled = nonlinear_.value().solve(f, u, options);
    if (request_.plan.method || cycled.converged() || cycled.backward_error ||
        cycled.status == solver::Status::interrupted ||
        (cycled.status == solver::Status::iteration_limit && request_.max_iterations))
      return cycled;
    solver::Result stepped = nonlinear_->solve(
        f, start, options, [](const StencilField& jacobian, ConstView r, View step) {
          LinearSolver(jacobian).solve(
              r, step, {.tolerance = 1e-4, .max_iterations = 50, .allowed_incompatibility = 1});
        });
    if (!stepped.converged() && !stepped.backward_error &&
        stepped.status != solver::Status::interrupted)
      return cycled;
    solver::copy(start, u);
    remarks_.push_back(
        fmt::format("the nonlinear cycles failed ({}), so the iterations are damped Newton steps, "
                    "each with a linear solve",
                    solver::describe(cycled.status)));
    return stepped;
  }

  /// Names the options that have no effect.
  void remark_on_request() {
    remarks_ = analysis::remarks_on(problem_, plan_.method.value_or(Method{}));
    if (stable_ && has_same_matrix(problem_, *stable_))
      remarks_.emplace_back(
          "defect correction has no effect: the scheme is upwind already, or has no convection; "
          "state the PDE with the scheme that the answer should have");
    if (system_.is_nonlinear() && plan_.mixed_precision)
      remarks_.emplace_back("mixed precision has no effect on a nonlinear problem");
    const bool nests = !stable_ && halves(system_, plan_);
    if (plan_.full_multigrid && system_.is_nonlinear() && !nests)
      remarks_.emplace_back(
          "full multigrid has no effect: a nonlinear problem needs for it a PDE with formulas as "
          "data, between Dirichlet walls, on 16 or more intervals that halve");
    if (plan_.full_multigrid && problem_.spec().data.start && !system_.is_nonlinear())
      remarks_.emplace_back("the start has no effect, since full multigrid makes its own");
  }

  /// Returns the seconds, which leave out the assembly of stencils.
  double set_up() {
    const Problem solved = stable_.value_or(problem_);
    const bool is_aggregated =
        plan_.method && has_aggregates(*plan_.method) && !system_.is_nonlinear();
    const auto lowered =
        solved.system().on_stencils(is_aggregated ? Method{} : plan_.method.value_or(Method{}));
    if (lowered && plan_.complex_shift == 0 && system_.listed() == nullptr &&
        !problem_.spec().equation.definition().is_on_voxels())
      inactive_cells_ = std::ssize(solver::empty_rows(solved.matrix().matrix));
    const double seconds = seconds_for([&] {
      if (system_.is_nonlinear()) {
        const Method method = lowered.value_or(plan_.method.value());
        nonlinear_.emplace(system_.matrix_for(method), system_.discretisation()->nonlinear_term(),
                           method);
        return;
      }
      // Each solve says whether it starts by full multigrid.
      Plan plan = plan_;
      plan.full_multigrid = false;
      linear_.emplace(solved, plan);
    });
    if (linear_ && !request_.max_iterations)
      settings_.max_iterations =
          std::max(settings_.max_iterations, linear_->succession().usual_iteration_limit());
    return seconds;
  }

  void describe(Solution& solution) const {
    solution.plan = linear_ ? linear_->plan() : plan_;
    solution.plan.full_multigrid = plan_.full_multigrid;
    solution.inactive_cells = inactive_cells_;
    if (linear_) solution.warnings = linear_->notes();
    if (!plan_.method) {
      solution.chosen_because = solution.warnings.at(0);
      solution.warnings.erase(solution.warnings.begin());
    }
    solution.warnings.insert(solution.warnings.begin(), remarks_.begin(), remarks_.end());
    const Data& data = problem_.spec().data;
    if (data.exact || !data.exact_by_field.empty()) describe_error(solution);
    if (system_.is_complex()) solution.imaginary = split_off_imaginary(solution.u);
    const analysis::CellSystem* cells = system_.cells();
    if (cells == nullptr || cells->numbering.is_one_grid) return;
    Index first = 0;
    for (const analysis::Numbering::Box& box : cells->numbering.boxes)
      solution.parts.push_back(
          {box.name, box.grid, box.placement, std::exchange(first, first + box.grid.unknowns())});
  }

  /// The size of each unknown's error, less what the equations leave open.
  Buffer errors_of(ConstView u) const {
    Buffer error = system_.exact();
    solver::add(-1, u, error);
    if (!linear_) return error;
    solver::Setup& setup = linear_->succession().setup();
    if (linear_->is_complex() || !system_.is_complex()) setup.remove_null_space(error);
    if (!system_.is_complex()) return error;
    const Buffer imaginary = split_off_imaginary(error);
    if (!linear_->is_complex()) {
      setup.remove_null_space(error);
      setup.remove_null_space(imaginary);
    }
    for (Index i = 0; i < std::ssize(error); ++i) error[i] = std::hypot(error[i], imaginary[i]);
    return error;
  }

  void describe_error(Solution& solution) const {
    const Buffer error = errors_of(solution.u);
    const analysis::CellSystem* cells = system_.cells();
    Index first = 0;
    for (std::size_t k = 0; cells != nullptr && k < cells->numbering.boxes.size(); ++k) {
      const analysis::Numbering::Box& box = cells->numbering.boxes[k];
      const View part = error.subspan(first, box.grid.unknowns());
      first += box.grid.unknowns();
      if (!cells->a.mesh.layout.fields[box.field].is_pressure) continue;
      solution.pressure_error = solver::norm(part) / std::sqrt(static_cast<double>(part.size()));
      solver::clear(part);
    }
    solution.max_error = solver::max_norm(error);
  }

  const Problem& problem_;
  const System& system_;
  const SolveRequest& request_;
  Plan plan_;
  solver::Options settings_;
  std::optional<Problem> stable_;
  std::optional<LinearSolver> linear_;
  std::optional<solver::NonlinearMultigrid> nonlinear_;
  Index inactive_cells_ = 0;
  std::vector<std::string> remarks_;
};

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
  result.allowed_incompatibility =
      problem.system().allowed_incompatibility(problem.system().source());
  return result;
}

std::vector<GridArray> flux(const Problem& problem, std::span<const double> u) {
  const analysis::Model* model = problem.system().model();
  std::vector<GridArray> all;
  if (model == nullptr || !model->medium) return all;
  solver::require_finite(u, problem.grid(), "the solution");
  for (int axis = 0; axis < problem.dim(); ++axis)
    all.push_back(problem.system().discretisation()->flux(u, axis));
  return all;
}

Plan automatic_plan(const Problem& problem) {
  if (problem.system().is_nonlinear()) return {nonlinear_method(problem, {})};
  return analysis::ProblemSource(problem, {}).choose().candidates.front();
}

Plan analysis::automatic_plan_on_grids(const Problem& problem) {
  if (problem.system().is_nonlinear()) return automatic_plan(problem);
  ProblemSource source(problem, {});
  solver::Choice choice = source.choose();
  const auto has_grids = [](const Plan& plan) { return !has_aggregates(plan.method.value()); };
  if (!choice.complete && std::ranges::none_of(choice.candidates, has_grids))
    source.add_robust_candidates(choice);
  const auto found = std::ranges::find_if(choice.candidates, has_grids);
  return found != choice.candidates.end() ? *found : choice.candidates.front();
}

Solution solve(const Problem& problem, const SolveRequest& request, const Progress& progress) {
  return Runner(problem, request, progress).solve(problem.system().source());
}

std::vector<Solution> solve_each(const Problem& problem, const std::vector<Field>& sources,
                                 const SolveRequest& request, const Progress& progress) {
  if (problem.spec().data.exact)
    throw Error("an exact solution gives the right-hand side, so it does not go with others");
  Runner runner(problem, request, progress);
  std::vector<Solution> solutions;
  for (const Field& source : sources) {
    const auto one = [&] { return runner.solve(source); };
    solutions.push_back(
        sources.size() > 1
            ? naming_place(fmt::format("right-hand side {}", solutions.size() + 1), one)
            : one());
    if (solutions.back().result.status == solver::Status::interrupted) break;
  }
  return solutions;
}

}  // namespace modegrid
