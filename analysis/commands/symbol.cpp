#include "modegrid/base/error.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/symbolic/formulas.hpp"

namespace modegrid::analysis {

Outcome symbol(const Options& options, const Progress& /*progress*/) {
  const Problem problem = read_problem(options);
  const Model& model = *problem.system().model();
  const pde::Operator& formulas = model.formulas;
  Substitutions values;
  if (options.has("n")) values["h"] = Expression(1) / model.intervals[0];
  for (const auto& [name, value] : read_bindings(options))
    values[name] = substitute(value.expression(), values);
  const Options method_options =
      with_method_defaults(options.without("levels").with("coarse", "galerkin"), problem);
  Method method = read_method(method_options, problem);
  // The formulas are in the stencil's own units.
  method.levels[0].pre_smoother =
      parse_smoother(method.levels[0].pre_smoother.name, {model.dim(), model.parameters});
  const auto math = [](const symbolic::Formula& formula) {
    return io::Math{formula.text, formula.latex};
  };

  Outcome outcome{{}};
  for (const char* name : {"operator", "stencil", "pde", "diffusion", "scheme"}) {
    if (options.has(name)) outcome.table.settings.set(name, options.text(name));
  }
  for (const char* name : {"restrict", "prolong", "coarsening"})
    outcome.table.settings.set(name, method_options.text(name));
  const auto levels = symbolic::describe_stencils(formulas, values, method,
                                                  options.integer("levels", 2, 1, 12) - 1);
  for (Index depth = 0; depth < std::ssize(levels); ++depth) {
    io::Row row;
    row.set("stencil", math(levels[depth].stencil)).set("symbol", math(levels[depth].symbol));
    if (depth == 0) {
      const auto& order = levels[0].order;
      row.set("pde", math(levels[0].pde))
          .set("order",
               order ? io::Value(Index{*order}) : io::Missing{"no truncation error was found"});
    }
    if (depth == 0 && options.has("smoother")) {
      row.set("smoother", options.text("smoother"));
      try {
        row.set("amplification", math(symbolic::amplification_formula(
                                     formulas, values, method.levels[0].pre_smoother)));
      } catch (const Breakdown& why) {
        row.set("amplification", io::Missing{why.what()});
      }
    }
    auto& [title, lines] = outcome.table.layouts.emplace_back();
    title = depth == 0 ? "The operator" : "Galerkin coarse operator " + std::to_string(depth);
    for (const auto& [key, value] : row) {
      const bool missing = std::holds_alternative<io::Missing>(value);
      lines.push_back(
          io::Row()
              .set("quantity", key)
              .set("formula", missing ? io::Value("none: " + io::to_text(value)) : value));
    }
    outcome.table.rows.push_back(row.set("level", depth));
  }
  return outcome;
}

}  // namespace modegrid::analysis
