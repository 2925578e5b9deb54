#include <fmt/core.h>

#include "modegrid/analysis/commands.hpp"
#include "modegrid/analysis/figures.hpp"
#include "modegrid/analysis/prediction.hpp"
#include "modegrid/analysis/solution.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/solver/field_algebra.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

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

CaseResult summarise(const Problem& problem, const Options& options, const Solution& solution) {
  const solver::Result& result = solution.result;
  const auto factor = result.mean_factor();
  CaseResult summary;
  summary.row.set("converged", result.converged())
      .set("iterations", Index{result.iterations})
      .set("relative_residual", result.relative_residual);
  summary.row.set("mean_factor",
                  factor ? io::Value(*factor)
                         : io::Missing{result.iterations == 0 ? "no iteration was needed"
                                                              : "the iteration overflowed"});
  if (options.has("exact")) summary.row.set("max_error", max_error(problem, solution.u));
  summary.row.set("setup_seconds", solution.setup_seconds)
      .set("solve_seconds", solution.solve_seconds)
      .set("method", solution.method);
  if (!solution.notes.empty()) {
    summary.row.set("chosen_because", solution.notes[0]);
    summary.warnings.assign(solution.notes.begin() + 1, solution.notes.end());
  }
  if (result.incompatibility > 0) {
    summary.warnings.push_back(
        fmt::format("the problem is singular: {:.2g} of the right-hand side was incompatible and "
                    "was removed, and the solution has zero mean",
                    result.incompatibility));
  }
  if (!result.converged()) {
    summary.row.set("status", solver::describe(result.status));
    summary.warnings.push_back(fmt::format(
        "not converged: {}{}", solver::describe(result.status),
        problem.is_nonlinear() ? "; the nonlinear problem may have no solution near the start"
                               : ""));
  }
  return summary;
}

void add_files(const Options& options, const std::shared_ptr<Problem>& problem,
               const std::shared_ptr<Solution>& solution, Outcome& outcome) {
  const auto write_vector = [problem](const std::string& path, solver::ConstView values) {
    io::write_solution(path, problem->grid(), problem->placement(), values);
  };
  if (options.has("write-matrix")) {
    outcome.file_writers.emplace_back([=] {
      io::write_file(options.text("write-matrix"), [&](std::ostream& out) {
        io::write_matrix_market(out, problem->matrix().matrix);
      });
    });
  }
  if (options.has("write-rhs"))
    outcome.file_writers.emplace_back(
        [=] { write_vector(options.text("write-rhs"), problem->rhs()); });
  outcome.figures.emplace_back("plot-history", [=] {
    return Figure{history_panel({{"measured", solution->result.history}}, {})};
  });
  if (!outcome.succeeded) {
    if (options.has("output") || options.has("plot"))
      outcome.warnings.emplace_back("the solution was not written or drawn");
    return;
  }
  if (options.has("output"))
    outcome.file_writers.emplace_back([=] { write_vector(options.text("output"), solution->u); });
  outcome.figures.emplace_back("plot", [=] {
    return Figure{field_panel("u", problem->grid(), problem->placement(), solution->u),
                  history_panel({{"measured", solution->result.history}}, {})};
  });
}

}  // namespace

Outcome solve(const Options& given, const Progress& progress) {
  const Options options = expand_method(given);
  for (const char* name : {"output", "write-rhs", "write-matrix"}) {
    if (options.has(name) && has_many_cases(options))
      throw Error(
          fmt::format("--{} needs a single case, without --sweep or several smoothers", name));
    if (options.has(name) && name != std::string_view("write-matrix"))
      io::require_solution_format(options.text(name));
  }
  Outcome outcome{{}};
  std::shared_ptr<Problem> problem;
  std::shared_ptr<Solution> solution;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        solution.reset();
        problem = std::make_shared<Problem>(one, varied);
        solution = std::make_shared<Solution>(solve_problem(*problem, one, varied, progress));
        outcome.succeeded = outcome.succeeded && solution->result.converged();
        return summarise(*problem, one, *solution);
      },
      outcome);
  outcome.table.settings = problem->settings();
  outcome.table.settings.set("tol", options.number("tol", 1e-8));
  for (const char* name : {"rhs", "exact", "stop"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }
  if (!options.has("rhs") && !problem->has_formula_data())
    outcome.table.settings.set("rhs", "random");
  add_files(options, problem, solution, outcome);
  return outcome;
}

}  // namespace modegrid::analysis
