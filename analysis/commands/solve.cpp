#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/commands/cell_files.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy_parts.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {

namespace {

/// The solves of one problem: one, or one for each right-hand side in a file.
struct Solves {
  Problem problem;
  std::vector<Field> sources = {};
  std::vector<std::string> labels = {};
  std::vector<Solution> solutions = {};
  /// Where this rank's part starts, if it has no more of the solution.
  std::optional<Index> first = {};
};

bool is_usable(const Solution& solution) {
  return solution.result.converged() || solution.result.backward_error;
}

std::vector<std::string> warnings_on(const Problem& problem, const Solution& solution) {
  const solver::Result& result = solution.result;
  std::vector<std::string> warnings = solution.warnings;
  if (result.incompatibility > 0)
    warnings.push_back(
        fmt::format("the problem is singular: {:.2g} of the right-hand side was incompatible and "
                    "was removed, and the solution has zero mean in each sealed region",
                    result.incompatibility));
  if (result.converged()) return warnings;
  const std::string outlook =
      result.backward_error ? fmt::format(
                                  "; the solution has a backward error of {:.2g}, so a direct "
                                  "solve would do no better",
                                  *result.backward_error)
                            : (problem.system().is_nonlinear()
                                   ? "; the nonlinear problem may have no solution near the start"
                                   : "");
  warnings.push_back("not converged: " + solver::describe(result.status) + outlook);
  return warnings;
}

CaseResult summarise(const Problem& problem, const Solution& solution, const Engine* engine) {
  const solver::Result& result = solution.result;
  const auto factor = result.mean_factor();
  CaseResult summary{{}, warnings_on(problem, solution)};
  summary.row.set("converged", result.converged())
      .set("iterations", Index{result.iterations})
      .set("relative_residual", result.relative_residual);
  if (result.scaled_residual) summary.row.set("scaled_residual", *result.scaled_residual);
  if (result.backward_error) summary.row.set("backward_error", *result.backward_error);
  summary.row.set("mean_factor",
                  factor ? io::Value(*factor)
                         : io::Missing{result.iterations == 0 ? "no iteration was needed"
                                                              : "the iteration overflowed"});
  if (solution.max_error) summary.row.set("max_error", *solution.max_error);
  if (solution.pressure_error) summary.row.set("pressure_error", *solution.pressure_error);
  if (solution.inactive_cells > 0) summary.row.set("inactive_cells", solution.inactive_cells);
  summary.row.set("setup_seconds", solution.setup_seconds)
      .set("solve_seconds", solution.solve_seconds)
      .set("method", to_string(solution.plan));
  if (!solution.chosen_because.empty()) summary.row.set("chosen_because", solution.chosen_because);
  if (engine != nullptr) summary.row.set("ranks", Index{engine->ranks()});
  if (!result.converged()) summary.row.set("status", solver::describe(result.status));
  return summary;
}

void on_all_ranks(Engine* engine, const std::function<void()>& work) {
  engine != nullptr ? engine->together(work) : work();
}

bool needs_whole_solution(const Options& options) {
  const std::string output = options.text("output");
  return options.has("plot") || (options.has("output") && (io::extension_of(output) != "npy" ||
                                                           !io::can_write_in_parts(output)));
}

/// Aggregates on PETSc give each rank some layers, and it need read no others.
Options with_own_layers(Options options, const Engine* engine) {
  if (engine == nullptr || needs_whole_solution(options) ||
      (describes_method(options) && options.text("coarse") != "aggregates"))
    return options;
  options.held = std::make_shared<Held>(Held{.own_layers = [engine](Index layers) {
    return share_of(layers, engine->rank(), engine->ranks());
  }});
  return options;
}

Solves run_solves(const Equation& equation, const Options& options, const Options& one,
                  const Parameters& varied, const Progress& progress) {
  Engine* const engine = read_engine(options);
  const auto path = engine == nullptr && !has_many_cases(options) && !options.has("exact")
                        ? path_in(options.text("rhs"))
                        : std::nullopt;
  std::optional<Problem> problem;
  on_all_ranks(engine, [&] {
    problem = read_problem(equation, path ? options.without("rhs") : options, varied);
  });
  Solves solves{problem.value()};
  const SolveRequest request = read_solve_request(one, solves.problem);
  if (engine != nullptr) {
    const bool gathers = needs_whole_solution(options) ||
                         (options.has("output") && (solves.problem.grid().components() > 1 ||
                                                    solves.problem.system().cells() != nullptr));
    Engine::SharedSolution shared = engine->solve(solves.problem, request, gathers);
    solves.solutions.push_back(std::move(shared.solution));
    if (!gathers) solves.first = shared.first;
    return solves;
  }
  FileFields file = path ? read_fields("rhs", *path, solves.problem) : FileFields{};
  if (!file.imaginary.empty()) solves.problem = read_problem(equation, options, varied);
  if (!path || !file.imaginary.empty()) {
    solves.solutions.push_back(modegrid::solve(solves.problem, request, progress));
    return solves;
  }
  for (io::GridValues& field : file.real) {
    solves.sources.emplace_back(std::move(field.values));
    solves.labels.push_back(field.label);
  }
  solves.solutions = solve_each(solves.problem, solves.sources, request, progress);
  std::ranges::copy(file.remarks, std::back_inserter(solves.solutions.at(0).warnings));
  return solves;
}

Panel histories_of(const Solves& solves) {
  std::vector<std::pair<std::string, std::vector<double>>> histories;
  for (std::size_t k = 0; k < std::min<std::size_t>(7, solves.solutions.size()); ++k)
    histories.emplace_back(solves.solutions.size() > 1 ? solves.labels[k] : "measured",
                           solves.solutions[k].result.history);
  return history_panel(histories, {});
}

Figure figure_of(const Solves& solves) {
  constexpr std::size_t kMostDrawn = 5;
  const Problem& problem = solves.problem;
  Figure figure;
  for (std::size_t k = 0; k < std::min(kMostDrawn, solves.solutions.size()); ++k) {
    const Solution& solution = solves.solutions[k];
    for (const Solution::Part& part : solution.parts)
      figure.push_back(
          field_panel(part.name, part.grid, part.placement, solution.u.subspan(part.first)));
    if (!solution.parts.empty()) break;
    const std::string name = solution.imaginary.empty() ? "u" : "Re u";
    const Buffer shown = solver::copy_of(solution.u);
    if (solution.inactive_cells > 0) {
      for (const Index i : solver::empty_rows(problem.matrix().matrix)) shown[i] = NAN;
    }
    figure.push_back(
        field_panel(solves.solutions.size() > 1 ? name + " for " + solves.labels[k] : name,
                    problem.grid(), problem.placement(), shown));
  }
  figure.push_back(histories_of(solves));
  return figure;
}

/// For diffusion. The flux at an unknown is the mean of those through its two faces.
std::vector<io::NamedValues> flux_and_coefficient(const Solves& solves) {
  const Grid& grid = solves.problem.grid();
  std::vector<io::NamedValues> all;
  for (std::size_t k = 0; k < solves.solutions.size(); ++k) {
    const std::vector<GridArray> faces = flux(solves.problem, solves.solutions[k].u);
    if (faces.empty()) return {};
    io::NamedValues& vectors = all.emplace_back(
        io::NamedValues{solves.solutions.size() > 1 ? fmt::format("flux_{}", k + 1) : "flux",
                        std::vector<double>(3 * grid.unknowns())});
    for (int axis = 0; axis < grid.dim; ++axis) {
      const Offset step = Offset::along(axis);
      for_each_point(grid.size, [&](const Offset& point) {
        for (const Offset& face : {point, point + step})
          vectors.values[3 * flatten(point, grid.size) + axis] +=
              faces[axis].values()[flatten(face, grid.size + step)] / 2;
      });
    }
  }
  for (int axis = 0; axis < grid.dim; ++axis) {
    const Buffer values = solves.problem.system().discretisation()->coefficient(axis);
    if (axis == 0 || !std::ranges::equal(values, all[solves.solutions.size()].values))
      all.push_back({axis == 0 ? "coefficient" : fmt::format("coefficient_{}", "xyz"[axis]),
                     {values.begin(), values.end()}});
  }
  return all;
}

/// Fields on different grids also get a file each, with the field's name before the ending.
void write_solutions(const std::string& path, const Solves& solves) {
  const auto write = [&](const std::string& name, const SystemLayout& layout,
                         const Placement& placement, Index first) {
    std::vector<solver::ConstView> real;
    std::vector<solver::ConstView> imaginary;
    for (const Solution& solution : solves.solutions) {
      real.emplace_back(solution.u.subspan(first, layout.grid.unknowns()));
      if (!solution.imaginary.empty())
        imaginary.emplace_back(solution.imaginary.subspan(first, layout.grid.unknowns()));
    }
    io::write_solution(name, layout, placement, real, imaginary,
                       io::extension_of(name) == "vtk" ? flux_and_coefficient(solves)
                                                       : std::vector<io::NamedValues>{});
  };
  write(path, layout_of(solves.problem), solves.problem.placement(), 0);
  for (const Solution::Part& part : solves.solutions[0].parts)
    write(std::string(path).insert(path.rfind('.'), "-" + part.name), {part.grid}, part.placement,
          part.first);
}

void write_sources(const std::string& path, const Solves& solves) {
  if (solves.problem.system().cells() != nullptr)
    return write_cell_sources(path, solves.problem, solves.sources);
  std::vector<Buffer> all;
  for (const Field& source : solves.sources) all.push_back(solves.problem.system().rhs(source));
  if (all.empty()) all.push_back(solves.problem.rhs());
  io::write_solution(path, layout_of(solves.problem), solves.problem.placement(),
                     {all.begin(), all.end()});
}

void write_entries(std::ostream& out, const Problem& problem) {
  const bool is_complex = has_complex_operator(problem);
  Index count = 0;
  for_each_entry(problem, [&](Index, Index, double, double) { ++count; });
  out << fmt::format("%%MatrixMarket matrix coordinate {0} general\n{1} {1} {2}\n",
                     is_complex ? "complex" : "real", problem.grid().unknowns(), count);
  for_each_entry(problem, [&](Index row, Index column, double real, double imaginary) {
    out << fmt::format("{} {} {}{}\n", row + 1, column + 1, real,
                       is_complex ? fmt::format(" {}", imaginary) : "");
  });
}

void add_files(const Options& options, const std::shared_ptr<const Solves>& solves,
               Outcome& outcome) {
  const SystemLayout layout = layout_of(solves->problem);
  if (options.has("write-matrix")) {
    outcome.file_writers.emplace_back([=] {
      io::write_file(options.text("write-matrix"), [&](std::ostream& out) {
        if (solves->problem.system().listed() != nullptr ||
            solves->problem.spec().equation.definition().is_on_voxels())
          return write_entries(out, solves->problem);
        if (const CellSystem* system = solves->problem.system().cells())
          return write_cell_matrix(out, *system, layout);
        io::write_matrix_market(out, solves->problem.matrix().matrix, layout.interleaved);
      });
    });
  }
  if (options.has("write-rhs"))
    outcome.file_writers.emplace_back([=] { write_sources(options.text("write-rhs"), *solves); });
  outcome.figures.emplace_back("plot-history", [=] { return Figure{histories_of(*solves)}; });
  if (!std::ranges::all_of(solves->solutions, is_usable)) {
    if (options.has("output") || options.has("plot"))
      outcome.warnings.emplace_back("the solution was not written or drawn");
    return;
  }
  if (options.has("output") && solves->first) {
    Engine& engine = *read_engine(options);
    io::write_numpy_in_parts(options.text("output"), io::shape_of(layout.grid), *solves->first,
                             solves->solutions[0].u, engine.rank() == 0,
                             [&](const auto& work) { engine.together(work); });
  } else if (options.has("output")) {
    outcome.file_writers.emplace_back([=] { write_solutions(options.text("output"), *solves); });
  }
  outcome.figures.emplace_back("plot", [=] { return figure_of(*solves); });
}

/// A row for each right-hand side, in place of the one for the first.
void list_each(const Solves& solves, Outcome& outcome) {
  const io::Row first = outcome.table.rows.at(0);
  outcome.table.rows.clear();
  for (std::size_t k = 0; k < solves.solutions.size(); ++k) {
    const CaseResult summary = summarise(solves.problem, solves.solutions[k], nullptr);
    io::Row& row = outcome.table.rows.emplace_back().set("rhs", solves.labels[k]);
    if (const io::Value* smoother = first.find("smoother")) row.set("smoother", *smoother);
    row.append(summary.row);
    outcome.warnings.insert(outcome.warnings.end(), summary.warnings.begin(),
                            summary.warnings.end());
  }
}

}  // namespace

Outcome solve(const Options& given, const Progress& progress) {
  const Options expanded = expand_method(given);
  Engine* const engine = read_engine(expanded);
  const Options options = with_own_layers(expanded, engine);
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
  std::optional<Equation> read;
  on_all_ranks(engine, [&] { read = read_equation(options); });
  const Equation& equation = read.value();
  std::shared_ptr<const Solves> last;
  tabulate(
      options, {}, false,
      [&](const Options& one, const Parameters& varied) {
        last.reset();
        last = std::make_shared<Solves>(run_solves(equation, options, one, varied, progress));
        for (const Solution& solution : last->solutions)
          outcome.succeeded = outcome.succeeded && solution.result.converged();
        return summarise(last->problem, last->solutions[0], engine);
      },
      outcome);
  // In a table, the last case may have broken down.
  const Problem problem =
      last ? last->problem : read_problem(equation, options, first_case(options).second);
  outcome.table.settings = problem_settings(problem, options);
  outcome.table.settings.set("tol", options.number("tol", 1e-8));
  for (const char* name : {"rhs", "exact", "stop", "engine"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }
  if (!options.has("rhs") && !problem.system().has_formula_data())
    outcome.table.settings.set("rhs", "random");
  if (last && last->sources.size() > 1) list_each(*last, outcome);
  if (last) add_files(options, last, outcome);
  if (last) outcome.solution = {last, last->solutions.data()};
  return outcome;
}

}  // namespace modegrid::analysis
