#include <memory>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/output/figures.hpp"

namespace modegrid::analysis {
namespace {

CaseResult summarise(const Problem& problem, const Solution& solution, const Engine* engine) {
  const solver::Result& result = solution.result;
  const auto factor = result.mean_factor();
  CaseResult summary{{}, solution.warnings};
  summary.row.set("converged", result.converged())
      .set("iterations", Index{result.iterations})
      .set("relative_residual", result.relative_residual);
  summary.row.set("mean_factor",
                  factor ? io::Value(*factor)
                         : io::Missing{result.iterations == 0 ? "no iteration was needed"
                                                              : "the iteration overflowed"});
  if (solution.max_error) summary.row.set("max_error", *solution.max_error);
  summary.row.set("setup_seconds", solution.setup_seconds)
      .set("solve_seconds", solution.solve_seconds)
      .set("method", to_string(solution.plan));
  if (!solution.chosen_because.empty()) summary.row.set("chosen_because", solution.chosen_because);
  if (engine != nullptr) summary.row.set("ranks", Index{engine->ranks()});
  if (result.incompatibility > 0) {
    summary.warnings.push_back(
        fmt::format("the problem is singular: {:.2g} of the right-hand side was incompatible and "
                    "was removed, and the solution has zero mean",
                    result.incompatibility));
  }
  if (!result.converged()) {
    summary.row.set("status", solver::describe(result.status));
    summary.warnings.push_back(
        fmt::format("not converged: {}{}", solver::describe(result.status),
                    problem.system().is_nonlinear()
                        ? "; the nonlinear problem may have no solution near the start"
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
  Engine* const engine = read_engine(options);
  if (engine != nullptr && (options.has("write-matrix") || options.has("write-rhs")))
    throw Error("--write-matrix and --write-rhs need the native engine");
  for (const char* name : {"output", "write-rhs", "write-matrix"}) {
    if (options.has(name) && has_many_cases(options))
      throw Error(
          fmt::format("--{} needs a single case, without --sweep or several smoothers", name));
    if (options.has(name) && name != std::string_view("write-matrix"))
      io::require_solution_format(options.text(name));
  }
  Outcome outcome{{}};
  const Equation equation = read_equation(options);
  std::shared_ptr<Problem> problem;
  std::shared_ptr<Solution> solution;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        solution.reset();
        problem = std::make_shared<Problem>(read_problem(equation, options, varied));
        const SolveRequest request = read_solve_request(one, *problem);
        solution = std::make_shared<Solution>(
            engine != nullptr
                ? engine->solve(*problem, request, options.has("output") || options.has("plot"))
                : modegrid::solve(*problem, request, progress));
        outcome.succeeded = outcome.succeeded && solution->result.converged();
        return summarise(*problem, *solution, engine);
      },
      outcome);
  outcome.table.settings = problem_settings(*problem, options);
  outcome.table.settings.set("tol", options.number("tol", 1e-8));
  for (const char* name : {"rhs", "exact", "stop", "engine"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }
  if (!options.has("rhs") && !problem->system().has_formula_data())
    outcome.table.settings.set("rhs", "random");
  add_files(options, problem, solution, outcome);
  return outcome;
}

}  // namespace modegrid::analysis
