#include "modegrid/options/formula_options.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/formula_reader.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::analysis {
namespace {

/// The text, or that of the file that it names.
std::string formula_text(const std::string& value) {
  if (!value.starts_with('@')) return value;
  const std::string text = read_stencil_file(value.substr(1));
  // A bare table is one stencil.
  return without_comments(text).find_first_of("[{(=") == std::string::npos
             ? "stencil(\"" + without_comments(text) + "\")"
             : text;
}

}  // namespace

bool names_an_operator(const Options& options) {
  return std::ranges::any_of(
      std::array{"operator", "stencil", "pde", "diffusion", "element", "elasticity", "stokes"},
      [&](const char* name) { return options.has(name); });
}

algebra::Part part_named(std::string_view word) {
  return static_cast<algebra::Part>(index_of_word("part", word, {"diagonal", "cell", "lower"}));
}

algebra::Operator read_leaf(const Equation& equation, const Options& options, const Offset& step,
                            double h) {
  if (!(h > 0)) throw Error("the mesh size h must be positive");
  const Problem problem = read_problem(equation, options);
  if (equation.definition().matrix) return algebra::stencil(problem, step);
  const bool has_size = options.has("n") || options.has("domain") ||
                        std::ranges::count(problem.spec().parameters, "h",
                                           [](const auto& entry) { return entry.first; }) > 0;
  const Problem endless = changed(problem, [&](ProblemSpec& spec) {
    if (!has_size) spec.domain.box.emplace();
    for (int axis = 0; axis < problem.dim(); ++axis) {
      spec.domain.sides[axis].fill({Side::Kind::periodic});
      if (!has_size) spec.domain.box.value()[axis] = {0, h * problem.system().intervals()[axis]};
    }
  });
  return algebra::stencil(endless, step);
}

struct FormulaOptions::Text {
  FormulaSource source;
  Options leaf;
  SteadyParts steady = {};
};

FormulaOptions::FormulaOptions(const Options& options, const Parameters& first)
    : options_(options) {
  if (held_for(options, options.text("formula")) != nullptr) return;
  // As a last statement, the inner product sees the formula's definitions.
  std::string text = formula_text(options.text("formula"));
  if (options.has("inner")) {
    const FormulaSource alone(text);
    if (const auto sides = sides_of(alone.statements().back()))
      text += fmt::format("\n{}", name_at(sides->first));
    text += "\n(" + without_comments(formula_text(options.text("inner"))) + ")";
  }
  text_.reset(new Text{FormulaSource(text), options.only("Operator").without("n").without("set")});
  Names used{"n"};
  read(first, used);
  Names given;
  for (const std::string option : {"set", "sweep", "worst", "vary"}) {
    const bool is_list = option == "set";
    for (const std::string& list : options.all(option)) {
      for (const auto item : split_outside_brackets(list, is_list ? ",;" : ";")) {
        const auto [name, value] = split_assignment(item, option);
        if (!given.insert(name).second)
          throw Error(fmt::format("the parameter '{}' is given a value twice", name));
        if (is_list) used.merge(symbols_of(parse_expression(value)));
      }
    }
  }
  for (const std::string& name : given) {
    if (!used.contains(name)) throw Error(fmt::format("nothing in the formula uses '{}'", name));
  }
  if (names_an_operator(options) && !used.contains("A"))
    throw Error(
        "the operator of the options is the formula's A, but the formula does not use that");
  if (!names_an_operator(options) && !as_arguments(text_->leaf.without("dim")).empty())
    throw Error(fmt::format("{} describes no operator", as_arguments(text_->leaf)));
}

FormulaOptions::Case FormulaOptions::at(const Parameters& varied) const {
  Names used;
  return read(varied, used);
}

FormulaOptions::Case FormulaOptions::read(const Parameters& varied, Names& used) const {
  std::vector<algebra::Operator> values;
  if (text_) {
    Numbers numbers(varied.begin(), varied.end());
    Names changing;
    Substitutions known{{"h", 1}};
    for (const auto& [name, value] : varied) {
      changing.insert(name);
      known[name] = Expression::number(value);
    }
    for (const auto& [name, value] : read_bindings(options_)) {
      if (!symbols_of(value.expression()).empty()) changing.insert(name);
      const auto parts = parts_of(known[name] = substitute(value.expression(), known));
      numbers[name] = {evaluate(parts[0], {}), evaluate(parts[1], {})};
    }
    FormulaReader reader(text_->source, numbers, changing, text_->leaf, text_->steady);
    values = reader.read();
    used.insert(reader.used().begin(), reader.used().end());
    if (values.size() > (options_.has("inner") ? 2 : 1))
      throw Error("the text holds a second formula; give all but the last a name, as in S = ...");
  } else {
    values.push_back(options_.held->formula(varied));
    if (options_.has("inner")) values.push_back(options_.held->inner(varied));
  }
  const std::string sizes = options_.text("n");
  const int listed = static_cast<int>(split_outside_brackets(sizes, "xX,").size());
  const algebra::Tree tree = algebra::on_lattice(
      values[0], "an analysis", options_.integer("dim", std::min(listed, 3), 1, 3));
  algebra::Request request{.n = tree->dim == 3 ? default_n / 2 : default_n,
                           .shift = options_.number("shift", 0.5),
                           .supremum = options_.has("sup")};
  if (options_.has("n")) request.n = read_box(sizes, tree->dim, 2, 1'000'000, "--n");
  if (varied.contains("n")) request.n = whole_number(varied.at("n"), 2, 1'000'000, "--n");
  if (values.size() > 1) request.inner = values[1];
  return {algebra::Operator(tree), request};
}

}  // namespace modegrid::analysis
