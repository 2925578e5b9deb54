#include "modegrid/options/problem_options.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"

namespace modegrid::analysis {

namespace {

Formula read_formula(const std::string& option, std::string_view text) {
  return naming_place("--" + option, [&] { return Formula(std::string(text)); });
}

Side read_side(std::string_view text, bool has_fields) {
  struct Form {
    Side::Kind kind;
    std::size_t most_arguments;
  };
  constexpr std::array<Form, 6> kForms{{{Side::Kind::dirichlet, 1},
                                        {Side::Kind::robin, 1},
                                        {Side::Kind::robin, 2},
                                        {Side::Kind::periodic, 0},
                                        {Side::Kind::robin, 1},
                                        {Side::Kind::robin, 0}}};
  const std::size_t open = text.find('(');
  const std::string_view word = trim(text.substr(0, open));
  const Form form =
      kForms[index_of_word("boundary condition", word,
                           {"dirichlet", "neumann", "robin", "periodic", "absorbing", "slip"})];
  std::vector<Formula> arguments;
  if (open != std::string_view::npos) {
    if (!text.ends_with(')'))
      throw Error(fmt::format("--boundary: expected ')' at the end of '{}'", text));
    for (const auto argument :
         split_outside_brackets(text.substr(open + 1, text.size() - open - 2), ","))
      arguments.push_back(read_formula("boundary", argument));
  }
  Side side = word == "absorbing" ? Side::absorbing() : Side{form.kind};
  side.slips = word == "slip";
  if (arguments.size() > 1 && has_fields && (word == "dirichlet" || word == "neumann"))
    return {form.kind, {}, 0, arguments};
  if (arguments.size() > form.most_arguments)
    throw Error(fmt::format("--boundary: too many arguments in '{}'", text));
  if (word == "robin") side.alpha = arguments.empty() ? 1 : arguments[0];
  if (!arguments.empty() && arguments.size() == form.most_arguments) side.g = arguments.back();
  return side;
}

std::array<std::array<Side, 2>, 3> read_sides(const Options& options, int dim, bool has_fields) {
  const std::vector<std::string> places{"west", "east", "south", "north", "bottom",
                                        "top",  "x",    "y",     "z"};
  std::array<std::optional<Side>, 6> named;
  Side everywhere;
  for (const std::string& list : options.all("boundary")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto halves = split_outside_brackets(item, "=");
      if (halves.size() == 1) {
        everywhere = read_side(item, has_fields);
        continue;
      }
      const std::size_t place = index_of_word("side", halves[0], places);
      const std::size_t axis = place < 6 ? place / 2 : place - 6;
      if (static_cast<int>(axis) >= dim)
        throw Error(fmt::format("--boundary: a {}D problem has no side '{}'", dim, halves[0]));
      for (const std::size_t side : {2 * axis, 2 * axis + 1}) {
        if (place >= 6 || place == side) named[side] = read_side(halves[1], has_fields);
      }
    }
  }
  std::array<std::array<Side, 2>, 3> sides;
  for (int side = 0; side < 2 * dim; ++side)
    sides[side / 2][side % 2] = named[side].value_or(everywhere);
  return sides;
}

std::array<std::array<double, 2>, 3> read_extent(const std::string& text, int dim) {
  std::array<std::array<double, 2>, 3> box{};
  const auto ranges = split_outside_brackets(text, ",");
  for (int axis = 0; axis < dim; ++axis) {
    const auto ends = split_outside_brackets(ranges[axis % ranges.size()], ":");
    if (ends.size() != 2 || (ranges.size() != 1 && std::ssize(ranges) != dim))
      throw Error(fmt::format(
          "--domain expects LOW:HIGH for each of the {} axes, separated by commas", dim));
    box[axis] = {evaluate_text(ends[0], {}, "--domain"), evaluate_text(ends[1], {}, "--domain")};
  }
  return box;
}

void read_nodes(const Options& options, Domain& domain, Remarks& remarks) {
  const bool lists_axes = options.text("n").find_first_of("xX,") != std::string::npos;
  for (const std::string& list : options.all("nodes")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto [name, value] = split_assignment(item, "nodes");
      const int axis = static_cast<int>(index_of_word("axis", name, {"x", "y", "z"}));
      if (domain.nodes[axis]) throw Error(fmt::format("--nodes is given twice for {}", name));
      const auto path = path_in(value);
      if (!path) {
        domain.nodes[axis] = read_formula("nodes", value);
        continue;
      }
      const std::vector<double> nodes = held_for(options, value) != nullptr
                                            ? options.held->nodes[axis]
                                            : read_node_positions(*path, axis, remarks);
      if (lists_axes && std::ssize(nodes) != domain.intervals[axis] + 1)
        throw Error(fmt::format("{} has {} nodes, but the {} intervals of --n need {}", *path,
                                nodes.size(), domain.intervals[axis], domain.intervals[axis] + 1));
      domain.nodes[axis] = nodes;
    }
  }
}

void read_mask(const Options& options, int dim, Domain& domain, Remarks& remarks) {
  const auto path = path_in(options.text("mask"));
  if (!path) {
    domain.mask = read_formula("mask", options.text("mask"));
    return;
  }
  const GridArray array = held_for(options, options.text("mask")) != nullptr
                              ? options.held->mask.value()
                              : read_mask_array(*path, remarks);
  domain.mask = array;
  // Among cells the shape leaves no doubt about the grid.
  const bool gives_grid =
      !options.has("n") && domain.centering == Centering::cell && std::ssize(array.shape()) == dim;
  if (gives_grid && !has_coefficient_file(options)) domain.intervals = size_of(array);
}

bool has_fields(const Equation& equation) {
  const Equation::Definition& d = equation.definition();
  return d.form || d.element || (d.formulas && d.formulas->equations.size() > 1);
}

/// Nothing unless the text is a list such as "u=sin(x); v=0; p=x".
std::vector<std::pair<std::string, Formula>> read_by_field(const Options& options,
                                                           const std::string& option) {
  const std::string text = options.text(option);
  std::vector<std::pair<std::string, Formula>> parts;
  if (text.empty() || (option == "rhs" && (path_in(text) || text == "random"))) return parts;
  for (const std::string_view item : split_outside_brackets(text, ";,")) {
    const std::size_t equals = item.find_first_of("=<>()");
    const bool is_named = equals != std::string_view::npos && item[equals] == '=' &&
                          !item.substr(equals).starts_with("==");
    parts.emplace_back(is_named ? trim(item.substr(0, equals)) : "",
                       read_formula(option, item.substr(is_named ? equals + 1 : 0)));
  }
  if (parts.size() == 1 && parts[0].first.empty()) parts.clear();
  return parts;
}

Domain read_domain(const Options& options, const Equation& equation, const Parameters& varied,
                   Remarks& remarks) {
  const int dim = equation.dim();
  constexpr int kMostIntervals = 1'000'000'000;
  Domain domain;
  const int least = options.text("centering") == "cell" || has_coefficient_file(options) ? 1 : 2;
  if (varied.contains("n")) {
    domain.intervals = whole_number(varied.at("n"), least, kMostIntervals, "--n");
  } else if (options.has("n")) {
    domain.intervals = read_box(options.text("n"), dim, least, kMostIntervals, "--n");
  }
  read_nodes(options, domain, remarks);
  if (options.has("domain")) domain.box = read_extent(options.text("domain"), dim);
  domain.sides = read_sides(options, dim, has_fields(equation));
  if (options.has("centering"))
    domain.centering =
        static_cast<Centering>(index_of_choice("centering", options.text("centering")));
  if (options.has("mask")) read_mask(options, dim, domain, remarks);
  domain.keep_boundary = options.has("keep-boundary");
  domain.anchor_outer = index_of_choice("anchor", options.text("anchor", "wall")) == 1;
  return domain;
}

/// Nothing for a file, which can be read only once the grid is known.
std::optional<Field> read_field(const Options& options, const std::string& option) {
  const std::string text = options.text(option);
  if (!options.has(option) || path_in(text)) return std::nullopt;
  return text == "random" ? Field(Random{}) : read_formula(option, text);
}

void add_to_remarks(const Remarks& remarks, ProblemSpec& spec) {
  if (remarks.empty()) return;
  Equation::Definition definition = spec.equation.definition();
  definition.remarks.insert(definition.remarks.end(), remarks.begin(), remarks.end());
  spec.equation = Equation(definition);
}

Problem with_data_from_files(Problem problem, const Options& options) {
  for (const std::string option : {"rhs", "start"}) {
    const auto path = path_in(options.text(option));
    if (!path) continue;
    FileFields file = read_fields(option, *path, problem, options.held.get());
    std::vector<io::GridValues>& fields = file.real;
    if (fields.size() > 1)
      throw Error(
          fmt::format("{} holds {} fields, but --{} takes one here", *path, fields.size(), option));
    problem = changed(problem, [&](ProblemSpec& spec) {
      (option == "rhs" ? spec.data.rhs : spec.data.start) = std::move(fields[0].values);
      add_to_remarks(file.remarks, spec);
      if (!file.imaginary.empty())
        (option == "rhs" ? spec.data.imaginary_rhs : spec.data.imaginary_start) =
            std::move(file.imaginary[0].values);
    });
  }
  return problem;
}

/// The names that the options of a method may mention.
Names names_in_method(const Options& options) {
  Names names{"n"};
  for (const char* option :
       {"smoother", "post-smoother", "pre", "post", "sweeps", "levels", "residual-scale",
        "correction-scale", "restrict", "prolong", "coarse", "preconditions", "mass"}) {
    for (const std::string& given : options.all(option)) {
      const std::string text = std::string_view(option).ends_with("smoother")
                                   ? with_stencil_files(given)
                                   : "(" + (given.starts_with('@') ? stencil_text(given) : given);
      for (const std::string_view word : possible_parameters(text)) names.emplace(word);
    }
  }
  return names;
}

}  // namespace

Offset read_box(const std::string& text, int dim, int least, int most, const std::string& what) {
  const std::string plain = io::lower_case(text);
  const auto sizes = split_outside_brackets(plain, "x,");
  if (sizes.size() != 1 && std::ssize(sizes) != dim)
    throw Error(fmt::format("{} has {} sizes, but the operator is {}D", what, sizes.size(), dim));
  Offset box = kUnitBox;
  for (int axis = 0; axis < dim; ++axis)
    box[axis] = whole_number(sizes[axis % sizes.size()], least, most, what);
  return box;
}

Equation read_equation(const Options& options) {
  if (std::ranges::count_if(std::array{"operator", "stencil", "pde", "diffusion", "matrix",
                                       "element", "elasticity", "stokes"},
                            [&](const char* name) { return options.has(name); }) != 1)
    throw Error(
        "give exactly one of --operator, --stencil, --pde, --diffusion, --elasticity, --stokes, "
        "--element and --matrix");
  if ((options.has("phases") || options.has("dtype")) && !has_coefficient_file(options))
    throw Error("--phases and --dtype describe an array of --diffusion, --elasticity or --stokes");
  if (options.has("fields") && !options.has("stencil") && !options.has("operator"))
    throw Error("--fields describes the unknowns of a --stencil");
  if (options.has("matrix")) return read_matrix(options);
  if (options.has("unknowns") || options.has("ordering"))
    throw Error("--unknowns and --ordering describe a --matrix");
  if (options.has("active") || options.has("points"))
    throw Error("--active and --points go with --matrix");
  if (options.has("grid"))
    throw Error("--grid describes a --matrix; use --n NXxNY for the intervals of an operator");
  const bool names_elements = options.text("scheme").find_first_of("qpdb") == 0;
  if (options.has("scheme") && !options.has("pde") && !options.has("operator") &&
      !(options.has("diffusion") && names_elements))
    throw Error(
        "--scheme applies to --pde and --operator only, and with elements also to --diffusion");

  const int boxed = static_cast<int>(split_outside_brackets(options.text("n"), "x").size());
  const int dim = options.integer("dim", boxed > 1 && boxed <= 3 ? boxed : 0, 1, 3);
  const std::string stencil = options.text("stencil");
  const auto element = [&] {
    if (const Held* held = held_for(options, options.text("element")))
      return held->equation.value();
    const std::string path =
        options.text("element").substr(options.text("element").starts_with('@') ? 1 : 0);
    const std::string text = read_element_file(path);
    return naming_place(path, [&] { return Equation::element(text, dim); });
  };
  Equation equation =
      options.has("element")          ? element()
      : options.has("operator")       ? Equation::named(options.text("operator"), dim)
      : options.has("pde")            ? Equation::pde(options.text("pde"), dim)
      : has_coefficient_file(options) ? read_coefficient_files(options)
      : options.has("diffusion")
          ? Equation::diffusion(options.text("diffusion"), dim)
          : Equation::stencil(
                stencil.starts_with('@') ? read_stencil_file(stencil.substr(1)) : stencil, dim);
  if (options.has("scheme"))
    equation = naming_place("--scheme", [&] { return equation.by(options.text("scheme")); });
  if (options.has("fields"))
    equation =
        naming_place("--fields", [&] { return equation.with_fields(options.text("fields")); });
  if (options.has("period"))
    equation =
        equation.with_period(read_box(options.text("period"), equation.dim(), 1, 512, "--period"));
  return equation;
}

std::vector<std::pair<std::string, Formula>> read_bindings(const Options& options) {
  std::vector<std::pair<std::string, Formula>> bindings;
  for (const std::string& list : options.all("set")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto [name, value] = split_assignment(item, "set");
      bindings.emplace_back(name, read_formula("set " + name, value));
    }
  }
  return bindings;
}

Problem read_problem(const Equation& equation, const Options& options, const Parameters& varied) {
  if (options.has("rhs") && options.has("exact"))
    throw Error("--exact derives the right-hand side, so it does not go with --rhs");
  Remarks remarks;
  ProblemSpec spec{equation,
                   read_domain(options, equation, varied, remarks),
                   {.start = read_field(options, "start")}};
  add_to_remarks(remarks, spec);
  if (has_fields(equation))
    std::tie(spec.data.rhs_by_field, spec.data.exact_by_field) =
        std::pair(read_by_field(options, "rhs"), read_by_field(options, "exact"));
  if (spec.data.rhs_by_field.empty()) spec.data.rhs = read_field(options, "rhs");
  if (!options.has("rhs") && !equation.definition().rhs.empty())
    spec.data.rhs = equation.definition().rhs;
  if (options.has("exact") && spec.data.exact_by_field.empty())
    spec.data.exact = read_formula("exact", options.text("exact"));

  // A name that two options sweep has only one entry in `varied`, so the options are checked.
  const auto bindings = spec.parameters = read_bindings(options);
  for (const char* option : {"sweep", "worst", "vary"}) {
    for (const std::string& text : options.all(option))
      spec.parameters.emplace_back(split_assignment(text, option).first, 0);
  }
  require_parameters_used(spec, names_in_method(options));
  spec.parameters.assign(varied.begin(), varied.end());
  spec.parameters.insert(spec.parameters.end(), bindings.begin(), bindings.end());
  if (varied.contains("n") && has_arrays(spec))
    throw Error("an array fixes the grid, so n cannot vary");
  return with_data_from_files(problem_from(std::move(spec)), options);
}

Problem read_problem(const Options& options, const Parameters& varied) {
  return read_problem(read_equation(options), options, varied);
}

}  // namespace modegrid::analysis
