#include "modegrid/expression/expression.hpp"

#include <cmath>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/core.h>
#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/expression/functions.hpp"

namespace modegrid {
namespace {

using Kind = Expression::Kind;

bool is_small_integer(const Expression& e) {
  return e.kind() == Kind::number && std::abs(e.value()) < 1 << 15 &&
         e.name().find_first_of(".eE") == std::string::npos;
}

std::optional<Expression> simplified(std::string_view name,
                                     const std::vector<Expression>& arguments) {
  if (arguments.empty()) return std::nullopt;
  const Expression& a = arguments.front();
  const Expression& b = arguments.back();
  if (is_small_integer(a) && is_small_integer(b)) {
    const int p = static_cast<int>(a.value());
    const int q = static_cast<int>(b.value());
    if (name == "+") return p + q;
    if (name == "*") return p * q;
    if (name == "neg") return -p;
    if (name == "abs") return std::abs(p);
  }
  if (name == "+" && (a.is(0) || b.is(0))) return a.is(0) ? b : a;
  if (name == "*" && (a.is(0) || b.is(0))) return 0;
  if (name == "*" && (a.is(1) || b.is(1))) return a.is(1) ? b : a;
  if ((name == "/" || name == "^") && b.is(1)) return a;
  if (name == "/" && a.is(0) && !b.is(0)) return 0;
  if (name == "^" && b.is(0)) return 1;
  if (name == "if" && arguments[1] == b) return b;
  return std::nullopt;
}

}  // namespace

Expression::Expression(int value)
    : Expression(Node{Kind::number, std::to_string(value), static_cast<double>(value), {}}) {}

Expression Expression::number(double value, std::string decimal) {
  return Expression(Node{Kind::number, std::move(decimal), value, {}});
}
Expression Expression::number(double value) { return number(value, fmt::format("{}", value)); }
Expression Expression::symbol(std::string name) {
  return Expression(Node{Kind::symbol, std::move(name), 0, {}});
}
Expression Expression::group(std::string text, std::size_t position) {
  return Expression(Node{Kind::group, std::move(text), static_cast<double>(position), {}});
}

Expression Expression::call(std::string name, std::vector<Expression> arguments) {
  if (auto simple = simplified(name, arguments)) return *simple;
  return Expression(Node{Kind::call, std::move(name), 0, std::move(arguments)});
}

Expression Expression::look_up(std::shared_ptr<const Table> table,
                               std::vector<Expression> arguments) {
  // Equal names must mean equal functions.
  std::string name = fmt::format("table {}", fmt::ptr(table.get()));
  return Expression(Node{Kind::call, std::move(name), 0, std::move(arguments), std::move(table)});
}

Expression operator+(const Expression& a, const Expression& b) {
  return Expression::call("+", {a, b});
}
Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
Expression operator*(const Expression& a, const Expression& b) {
  return Expression::call("*", {a, b});
}
Expression operator/(const Expression& a, const Expression& b) {
  return Expression::call("/", {a, b});
}
Expression operator-(const Expression& a) { return Expression::call("neg", {a}); }

Names symbols_of(const Expression& expression) {
  Names names;
  expression.fold<int>([&](const Expression& node, const std::vector<int>&) {
    if (node.kind() == Kind::symbol && node.name() != "pi") names.insert(node.name());
    return 0;
  });
  return names;
}

Expression substitute(const Expression& expression, const Substitutions& replacements) {
  return expression.fold<Expression>(
      [&](const Expression& node, const std::vector<Expression>& arguments) {
        if (node.table()) return Expression::look_up(node.table(), arguments);
        if (node.kind() == Kind::call)
          return arguments == node.arguments() ? node : Expression::call(node.name(), arguments);
        const auto found =
            node.kind() == Kind::symbol ? replacements.find(node.name()) : replacements.end();
        return found == replacements.end() ? node : found->second;
      });
}

Expression derivative(const Expression& expression, std::string_view symbol) {
  return expression.fold<Expression>(
      [&](const Expression& node, const std::vector<Expression>& slopes) -> Expression {
        if (node.kind() == Kind::symbol) return node.name() == symbol ? 1 : 0;
        if (std::ranges::all_of(slopes, [](const Expression& slope) { return slope.is(0); }))
          return 0;
        if (node.table()) throw Error("data from an array have no derivative");
        Substitutions parts;
        for (std::size_t i = 0; i < slopes.size(); ++i) {
          const std::string letter(1, "abc"[i]);
          parts.emplace(letter, node.arguments()[i]);
          parts.emplace("d" + letter, slopes[i]);
        }
        return substitute(parse_expression(find_function(node.name())->derivative), parts);
      });
}

double evaluate(const Expression& expression, const Parameters& parameters) {
  return expression.fold<double>([&](const Expression& node, std::vector<double>& arguments) {
    if (node.kind() == Kind::number) return node.value();
    if (node.kind() == Kind::group)
      throw Error(fmt::format("expected a number, not {}", node.name()));
    if (node.kind() == Kind::call) {
      double result = 0;
      arguments.resize(3);
      if (node.table()) return (*node.table())(arguments[0], arguments[1], arguments[2]);
      find_function(node.name())->apply(1, arguments.data(), &arguments[1], &arguments[2], &result);
      return result;
    }
    if (node.name() == "pi") return std::numbers::pi;
    if (node.name() == kImaginaryUnit)
      throw Error("a real number is needed here, not a complex one");
    if (const auto found = parameters.find(node.name()); found != parameters.end())
      return found->second;
    std::vector<std::string> known{"pi"};
    for (const auto& entry : parameters) known.push_back(entry.first);
    throw NeedsInput(unknown_name("parameter", node.name(), known), NeedsInput::Input::parameter,
                     node.name().substr(0, 80));
  });
}

double evaluate_text(std::string_view text, const Parameters& parameters, std::string_view what) {
  const double value =
      naming_place(what, [&] { return evaluate(parse_expression(text), parameters); });
  if (!std::isfinite(value))
    throw Error(fmt::format("{}: '{}' is not a finite number", what, text.substr(0, 80)));
  return value;
}

}  // namespace modegrid
