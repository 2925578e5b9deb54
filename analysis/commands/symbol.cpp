#include <string>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/dispersion.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/symbolic/formulas.hpp"

namespace modegrid::analysis {

namespace {

io::Math math(const symbolic::Typeset& formula) {
  return {formula.text, formula.latex, formula.mathml};
}

io::Row row_of(const symbolic::Description& found, Index depth, const std::string& smoother,
               bool has_mass, symbolic::Typeset symbolic::Formula::*form) {
  io::Row row;
  row.set("stencil", math(found.levels[depth].stencil.*form))
      .set("symbol", math(found.levels[depth].symbol.*form));
  if (depth > 0) return row;
  row.set("pde", math(found.pde.*form))
      .set("order", found.order ? io::Value(Index{*found.order})
                                : io::Missing{"no truncation error was found"});
  if (found.rhs_weights) row.set("rhs_weights", math(*found.rhs_weights.*form));
  if (found.quotient && has_mass) row.set("mass_symbol", math(*found.quotient.*form));
  if (!smoother.empty())
    row.set("smoother", smoother)
        .set("amplification", found.amplification ? io::Value(math(*found.amplification.*form))
                                                  : io::Missing{found.why_no_amplification});
  return row;
}

}  // namespace

Outcome symbol(const Options& options, const Progress& /*progress*/) {
  if (has_coefficient_file(options))
    throw Error("coefficients from a file have no formulas; `smoothing` and `check` analyse them");
  const Problem problem = read_problem(options);
  if (problem.system().cells() != nullptr) return cell_symbol(problem, options);
  const Model& model = *problem.system().model();
  pde::Operator formulas = model.formulas;
  if (options.has("mass"))
    formulas.rhs_weights = naming_place("--mass", [&] {
      return parse_stencil(stencil_text(options.text("mass"))) + Stencil<Expression>(model.dim());
    });
  if (formulas.rhs_weights && formulas.rhs_weights->dim() > model.dim())
    throw Error("--mass has more axes than the operator");
  Substitutions values;
  if (options.has("n")) values["h"] = Expression(1) / model.intervals[0];
  for (const auto& [name, value] : read_bindings(options))
    values[name] = substitute(value.expression(), values);
  const Options transfers = with_method_defaults(
      options.without("levels").without("smoother").with("coarse", "galerkin"), problem);
  const std::string smoother = options.text("smoother");
  const symbolic::Description found = symbolic::describe(
      formulas, values, fitted_to(model.dim(), read_method(transfers, problem)),
      options.integer("levels", 2, 1, 12) - 1, split_outside_brackets(smoother, ";")[0]);

  Outcome outcome{{}};
  for (const char* name : {"operator", "stencil", "pde", "diffusion", "scheme", "mass"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }
  for (const char* name : {"restrict", "prolong", "coarsening"})
    outcome.table.settings.set(name, transfers.text(name));
  for (Index depth = 0; depth < std::ssize(found.levels); ++depth) {
    // Programs get formulas that stand by themselves, and readers the brief ones.
    outcome.table.rows.push_back(
        row_of(found, depth, smoother, options.has("mass"), &symbolic::Formula::full)
            .set("level", depth));
    io::Row brief = row_of(found, depth, smoother, options.has("mass"), &symbolic::Formula::brief);
    if (depth == 0 && found.where) brief.set("where", math(*found.where));
    auto& [title, lines] = outcome.table.layouts.emplace_back();
    title = depth == 0 ? "The operator" : "Galerkin coarse operator " + std::to_string(depth);
    for (const auto& [key, value] : brief) {
      const bool missing = std::holds_alternative<io::Missing>(value);
      lines.push_back(
          io::Row()
              .set("quantity", key)
              .set("formula", missing ? io::Value("none: " + io::to_text(value)) : value));
    }
  }
  outcome.figures.emplace_back("plot", [=] { return dispersion_figure(problem, options); });
  return outcome;
}

}  // namespace modegrid::analysis
