#include "modegrid/base/error.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/settings.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/petsc/petsc_method.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/levels/grid_ladder.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::analysis {
namespace {

std::string options_file(const PetscMethod& petsc, const PetscOptions& all) {
  std::string method = to_string(petsc.plan());
  std::ranges::replace_if(
      method, [](char c) { return c == '\n' || c == '\r'; }, ' ');
  std::string text = "# For -options_file, with a KSP on a vertex-centred DMDA: " + method + "\n";
  if (!petsc.is_galerkin())
    text +=
        "# PETSc restricts by the transposed interpolation, so multiply each grid's operator by "
        "its cell volume.\n";
  for (const auto& [name, value] : all)
    text += "-" + name + (value.empty() ? "" : " ") + value + "\n";
  return text;
}

}  // namespace

Outcome export_method(const Options& given, const Progress& /*progress*/) {
  if (!given.has("to")) throw Error("export needs --to petsc");
  index_of_choice("to", given.text("to"));
  Options options = expand_method(given);
  if (!options.has("stencil") && !options.has("pde") && !options.has("diffusion"))
    options = options.over({{"operator", "poisson"}});
  const Problem problem = read_problem(options);
  const PetscMethod petsc(problem, read_plan(options, problem));
  const int grids = petsc.grids(kUnitBox);

  std::vector<solver::GridLevel> levels;
  PetscOptions all = petsc.solver_options(grids, [&](int depth) {
    Method method = petsc.method();
    method.grids = grids;
    if (levels.empty()) levels = solver::grid_levels(problem.matrix(), method);
    return solver::max_row_sum(solver::with_unit_diagonal(levels[depth].a.matrix));
  });
  std::ranges::copy(petsc.grid_options(), std::back_inserter(all));

  Outcome outcome{{}};
  const Options stated = with_method_defaults(options.over(to_options(petsc.plan())), problem);
  outcome.table.settings = problem_settings(problem, options)
                               .set("smoother", stated.text("smoother"))
                               .append(method_settings(stated));
  for (const auto& [name, value] : all)
    outcome.table.rows.push_back(io::Row().set("option", "-" + name).set("value", value));
  outcome.table.plain_text = options_file(petsc, all);
  if (options.has("output")) {
    outcome.file_writers.emplace_back(
        [path = options.text("output"), text = outcome.table.plain_text] {
          io::write_file(path, [&](std::ostream& out) { out << text; });
        });
  }
  return outcome;
}

}  // namespace modegrid::analysis
