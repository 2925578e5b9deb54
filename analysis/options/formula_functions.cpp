// The functions of the formula language, and the kinds of their arguments.
#include <algorithm>
#include <cmath>
#include <regex>

#include <fmt/format.h>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/expression/functions.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/formula_options.hpp"
#include "modegrid/options/formula_reader.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::analysis {
namespace {

constexpr int kFarthest = 4096;

Parameters real_ones(const Numbers& numbers) {
  Parameters parameters;
  for (const auto& [name, value] : numbers) {
    if (value.imag() == 0) parameters[name] = value.real();
  }
  return parameters;
}

}  // namespace

algebra::Operator FormulaReader::built_in(const Term& name, std::string_view group) {
  const auto arguments = [&](const std::vector<std::string>& names, std::size_t required) {
    return CallArguments(source_, name.text, group, names, required);
  };
  const auto term = [&](std::string_view text) { return Term{text, name.scope}; };
  const auto made = [&](const auto& make) { return placed(name.text, make); };
  if (name.text == "stencil") return stencil_call(name, group);
  if (name.text == "block") return system(resolved(term(arguments({"rows"}, 1)["rows"])));
  if (name.text == "inv" || name.text == "adjoint") {
    const algebra::Operator x = value_of(term(arguments({"x"}, 1)["x"]));
    return made([&] { return name.text == "inv" ? inv(x) : x.H(); });
  }
  if (name.text == "part") {
    const CallArguments a = arguments({"x", "kind"}, 2);
    const algebra::Operator x = value_of(term(a["x"]));
    const std::string kind = text_of(term(a["kind"]));
    return made([&] { return part(x, part_named(kind)); });
  }
  if (name.text == "select") {
    const CallArguments a = arguments({"x", "points", "every", "fields"}, 1);
    const algebra::Operator x = value_of(term(a["x"]));
    const std::vector<Offset> points =
        a.has("points") ? points_of(term(a["points"]), std::max(1, x.tree()->dim))
                        : std::vector{Offset{}};
    const Offset every = a.has("every") ? offset_of(term(a["every"])) : 1;
    std::vector<int> fields;
    for (const Offset& k :
         a.has("fields") ? points_of(term(a["fields"]), 0) : std::vector<Offset>())
      fields.push_back(k[0]);
    if (a.has("fields") && fields.empty()) throw source_.error(a["fields"], "no field is chosen");
    return made([&] { return select(x, points, every, fields); });
  }
  if (name.text == "kron") {
    const CallArguments a = arguments({"t", "x"}, 2);
    const auto t = matrix_of(term(a["t"]));
    const algebra::Operator x = value_of(term(a["x"]));
    return made([&] { return kron(t, x); });
  }
  if (name.text != "smoother" && name.text != "prolong") return scalar_function(name, group);
  const bool smooths = name.text == "smoother";
  const CallArguments a =
      smooths ? arguments({"a", "text"}, 2) : arguments({"a", "text", "coarsening"}, 2);
  const algebra::Operator x = value_of(term(a["a"]));
  const std::string given = text_of(term(a["text"]));
  const std::string text = smooths ? with_stencil_files(given) : stencil_text(given);
  const Parameters parameters = real_ones(numbers_in(text, resolved(term(a["text"])).scope));
  if (smooths) return made([&] { return smoother(x, text, parameters); });
  std::string coarsening = a.has("coarsening") ? text_of(term(a["coarsening"])) : "2";
  if (a.has("coarsening") && !std::regex_match(coarsening, std::regex("q[0-9]|red-black"))) {
    const Offset factor = offset_of(term(a["coarsening"]));
    coarsening = algebra::box_text(factor, algebra::axes_named(factor));
  }
  return made([&] { return prolong(x, text, coarsening, parameters); });
}

algebra::Operator FormulaReader::stencil_call(const Term& name, std::string_view group) {
  const CallArguments a(source_, "stencil", group, {"x", "step"}, 0, true);
  const Offset step = a.has("step") ? offset_of({a["step"], name.scope}) : 1;
  Options options;
  Numbers bound;
  for (const auto& [key, text] : a.given) {
    if (key == "x" || key == "step") continue;
    if (key == "set" || !Options{{key, ""}}.only("Operator centering").has(key)) {
      bound[key] = number_of({text, name.scope});
    } else {
      options.add(key, text_of({text, name.scope}));
    }
  }
  const Term x = a.has("x") ? resolved({a["x"], name.scope}) : Term{};
  const bool is_text = source_.is_quoted(x.text);
  const std::string word = a.has("x") ? std::string(source_.unwrapped(x.text)) : "";
  if (is_text && std::regex_match(word.substr(0, 60), std::regex("[a-z][a-z0-9-]*"))) {
    options.add("operator", word);
  } else if (is_text &&
             (word.find("u_x") != std::string::npos || word.find("u_y") != std::string::npos)) {
    options.add("pde", word);
  } else if (a.has("x") && !as_arguments(options.without("dim")).empty()) {
    options.add("stencil", word);
  }

  Numbers before = rebound_;
  for (const auto& [key, value] : bound) {
    rebound_[key] = value;
    used_.erase("=" + key);
  }
  const auto value = [&] {
    if (names_an_operator(options) || !a.has("x")) return described(options, name.scope, step);
    const int dim = options.integer("dim", 1, 1, 3);
    if (is_text || (x.text.starts_with('[') && source_.group_at(x.text) == x.text))
      return typed(x, step, dim);
    const algebra::Operator inner = value_of(x);
    return placed(name.text, [&] {
      return stencil(algebra::Operator(algebra::on_lattice(inner, "stencil", dim)), step);
    });
  };
  try {
    algebra::Operator result = value();
    for (const auto& entry : bound) {
      if (entry.first != "h" && !used_.contains("=" + entry.first))
        throw source_.error(a[entry.first], fmt::format("nothing uses '{}'", entry.first));
    }
    rebound_ = before;
    return result;
  } catch (const Error&) {
    rebound_ = before;
    throw;
  }
}

algebra::Operator FormulaReader::typed(const Term& term, const Offset& step, int dim) {
  const std::string given(source_.unwrapped(term.text));
  const std::string text = given.starts_with('@') ? read_stencil_file(given.substr(1)) : given;
  std::vector<std::pair<std::string, Formula>> bindings;
  for (const auto& [name, value] : numbers_in(text, term.scope))
    bindings.emplace_back(
        name, value.imag() == 0 ? Formula(value.real()) : Formula(algebra::number_text(value)));
  return placed(term.text, [&] { return algebra::typed_stencil(text, step, dim, bindings); });
}

algebra::Operator FormulaReader::described(Options options, const Definition* scope,
                                           const Offset& step) {
  const Equation equation = read_equation(options);
  Names names = equation.definition().symbols();
  if (const auto& formulas = equation.definition().formulas; formulas && formulas->pde)
    names.merge(symbols_of(*formulas->pde));
  names.insert("h");
  Numbers numbers = numbers_for(names, scope);
  const algebra::Complex h = numbers.extract("h").mapped();
  for (const auto& [name, value] : numbers)
    options.add("set", fmt::format("{}={}", name, algebra::number_text(value)));
  return read_leaf(equation, options, step, h.real());
}

algebra::Operator FormulaReader::system(const Term& rows) {
  if (rows.text.find_first_of("[{") != 0 || source_.group_at(rows.text) != rows.text)
    throw source_.error(rows.text, "expected rows such as [[A, B], [C, 0]]");
  std::vector<std::vector<algebra::Operator>> entries;
  for (const Pieces& row : rows_of(rows.text)) {
    entries.emplace_back();
    for (const std::string_view entry : row)
      entries.back().push_back(value_of({entry, rows.scope}));
  }
  return placed(rows.text, [&] { return block(entries); });
}

algebra::Operator FormulaReader::scalar_function(const Term& name, std::string_view group) {
  const Function* const function = find_function(name.text);
  if (function == nullptr) {
    std::vector<std::string> known{"stencil", "inv",  "select",   "part",
                                   "block",   "kron", "smoother", "prolong"};
    for (const Definition* each = name.scope; each != nullptr; each = each->previous) {
      if (each->parameters) known.push_back(each->name);
    }
    throw source_.error(name.text, unknown_name("function", name.text, known));
  }
  std::vector<std::string> names{"a", "b", "c"};
  names.resize(function->arity);
  std::vector<Expression> values;
  for (const auto& entry : CallArguments(source_, name.text, group, names, names.size()).given)
    values.push_back(parse_expression(algebra::number_text(number_of({entry.second, name.scope}))));
  return placed(name.text, [&] {
    const auto parts = parts_of(Expression::call(std::string(name.text), values));
    return algebra::Complex(evaluate(parts[0], {}), evaluate(parts[1], {}));
  });
}

FormulaReader::Term FormulaReader::resolved(Term term) {
  while (!term.text.empty() && name_at(term.text) == term.text && !rebound_.contains(term.text)) {
    const Definition* const definition = find(term.text, term.scope);
    if (definition == nullptr || definition->parameters || definition->term.text.empty()) break;
    term = definition->term;
  }
  return term;
}

std::string FormulaReader::text_of(const Term& term) {
  return std::string(source_.unwrapped(resolved(term).text));
}

algebra::Complex FormulaReader::number_of(const Term& term) {
  const auto number = value_of(term).tree()->number;
  if (!number) throw source_.error(term.text, "expected a number");
  return *number;
}

int FormulaReader::integer_of(const Term& term) {
  const algebra::Complex value = number_of(term);
  if (value != std::floor(value.real()) || std::abs(value) > kFarthest)
    throw source_.error(term.text, fmt::format("expected a whole number up to {}", kFarthest));
  return static_cast<int>(value.real());
}

Offset FormulaReader::offset_of(const Term& given) {
  const auto [text, scope] = resolved(given);
  const std::string_view body = source_.unwrapped(text);
  const bool is_box = body.find_first_not_of("0123456789x") == std::string_view::npos;
  Pieces parts = split_outside_brackets(body, is_box && !body.starts_with('x') ? "x" : ",");
  if (body.starts_with('[') && body.ends_with(']')) parts = items_of(body);
  if (parts.size() > 1 && parts.back().empty()) parts.pop_back();
  if (parts.empty() || parts.size() > 3) throw source_.error(text, "expected one to three numbers");
  Offset result;
  for (int axis = 0; axis < std::ssize(parts); ++axis)
    result[axis] = integer_of({parts[axis], scope});
  return result;
}

// With a `dim` of 0, they are single numbers. Lists are joined by + and thinned by -.
std::vector<Offset> FormulaReader::points_of(const Term& given, int dim) {
  const auto [text, scope] = resolved(given);
  const Counted deeper(depth_);
  if (depth_ > kMaxNesting || (steps_ += 10) > 100'000)
    throw source_.error(text, "the list is too deep or too large");
  const std::string_view function = name_at(text);
  const std::string_view rest = text.substr(function.size());
  const std::string_view group = rest.find_first_of(function.empty() ? "([" : "(") == 0
                                     ? source_.group_at(rest)
                                     : rest.substr(0, 0);
  const std::string_view head = text.substr(0, function.size() + group.size());
  const Term first = resolved({head, scope});
  const bool is_list = first.text.starts_with('[') || first.text.starts_with("box(") ||
                       first.text.starts_with("range(");
  std::vector<Offset> points;
  if (is_list && head != text) {
    for (const std::string_view piece : split_outside_brackets(text, "+-")) {
      const std::string_view before = trim({text.data(), piece.data()});
      for (const Offset& point : points_of({piece, scope}, dim)) {
        if (before.ends_with('-')) std::erase(points, point);
        if (!before.ends_with('-')) points.push_back(point);
      }
      if (std::ssize(points) > kFarthest) throw source_.error(text, "the list is too large");
    }
  } else if (function == "range" && !group.empty()) {
    const CallArguments a(source_, function, group, {"start", "stop", "step"}, 1);
    const auto number = [&, from = scope](const char* name, int usual) {
      return a.has(name) ? integer_of({a[name], from}) : usual;
    };
    const int step = number("step", 1);
    if (step < 1) throw source_.error(text, "the step of a range must be positive");
    for (int k = a.has("stop") ? number("start", 0) : 0; k < number("stop", number("start", 0));
         k += step)
      points.emplace_back(k);
  } else if (function == "box" && !group.empty()) {
    const CallArguments a(source_, function, group, {"low", "high"}, 2);
    const auto corner = [&, from = scope](const char* name) {
      const Offset point = offset_of({a[name], from});
      return text_of({a[name], from}).find(',') == std::string::npos
                 ? Offset::cube(std::max(1, dim), point[0] + 1) - kUnitBox
                 : point;
    };
    const Offset low = corner("low");
    const Offset size = corner("high") - low + kUnitBox;
    if (std::min({size[0], size[1], size[2]}) < 1 || volume(size) > kFarthest)
      throw source_.error(text, fmt::format("a box holds from 1 to {} points", kFarthest));
    for_each_point(size, [&](const Offset& p) { points.push_back(low + p); });
  } else {
    const bool has_items = !group.empty() && group == text && (text[0] == '[' || dim == 0);
    for (const std::string_view item : has_items ? items_of(text) : Pieces{text})
      points.push_back(dim == 0 ? Offset(integer_of({item, scope})) : offset_of({item, scope}));
    if (has_items && dim > 1 && text.find_first_of("([", 1) == std::string_view::npos &&
        text.find_first_not_of("[]0123456789-, ") == std::string_view::npos && text != "[0]")
      throw source_.error(text,
                          fmt::format("a point of a {}D operator is a tuple such as (1, 0)", dim));
  }
  return points;
}

std::vector<std::vector<algebra::Complex>> FormulaReader::matrix_of(const Term& given) {
  const auto [text, scope] = resolved(given);
  std::vector<std::vector<algebra::Complex>> matrix;
  if (const std::string file = text_of({text, scope}); file.starts_with('@')) {
    const FormulaSource table(stencil_table(file.substr(1)));
    return naming_place(file.substr(1), [&] {
      SteadyParts none;
      FormulaReader reader(table, {}, {}, leaf_, none);
      const std::string_view rows = table.statements().back();
      if (!rows.starts_with('[')) throw Error("expected a table of numbers");
      return reader.matrix_of({rows, reader.last_});
    });
  }
  const std::string_view call = text.substr(text.starts_with("np.") ? 3 : 0);
  if (call.starts_with("eye(") && source_.group_at(call.substr(3)) == call.substr(3)) {
    const CallArguments a(source_, "eye", call.substr(3), {"n", "m", "k"}, 1);
    const int rows = integer_of({a["n"], scope});
    const int columns = a.has("m") ? integer_of({a["m"], scope}) : rows;
    const int k = a.has("k") ? integer_of({a["k"], scope}) : 0;
    matrix.assign(std::max(0, rows), std::vector<algebra::Complex>(std::max(0, columns)));
    for (int i = std::max(0, -k); i < std::min(rows, columns - k); ++i) matrix[i][i + k] = 1;
    return matrix;
  }
  if (!text.starts_with('[') || source_.group_at(text) != text)
    throw source_.error(text, "expected a matrix such as [1 0; 0.5 1], eye(n, k=-1) or @FILE");
  for (const Pieces& row : rows_of(text)) {
    matrix.emplace_back();
    for (const std::string_view entry : row) matrix.back().push_back(number_of({entry, scope}));
  }
  return matrix;
}

Numbers FormulaReader::numbers_for(const Names& names, const Definition* scope) {
  Numbers numbers;
  for (const std::string& name : names) {
    const Definition* const definition = name == "pi" || name == "I" ? nullptr : find(name, scope);
    if (rebound_.contains(name) ||
        (definition != nullptr && definition->value && definition->value->tree()->number))
      numbers[name] = named({name, scope}).tree()->number.value();
  }
  return numbers;
}

Numbers FormulaReader::numbers_in(const std::string& text, const Definition* scope) {
  const std::string bracketed = "(" + without_comments(text);
  Names names;
  for (const std::string_view word : possible_parameters(bracketed))
    names.emplace(word == "hx" || word == "hy" || word == "hz" ? "h" : word);
  return numbers_for(names, scope);
}

}  // namespace modegrid::analysis
