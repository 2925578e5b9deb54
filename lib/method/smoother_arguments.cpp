#include "modegrid/method/smoother_arguments.hpp"

#include <fmt/core.h>

#include <cmath>

#include "modegrid/base/text.hpp"
#include "modegrid/expression/stencil_text.hpp"

namespace modegrid {

void SmootherArguments::reject(const std::string& name, const std::string& why) const {
  throw Error(fmt::format("argument '{}' of {}: {}", name, smoother_, why));
}

const std::string& SmootherArguments::text(const std::string& name) const {
  const std::string& value = texts_.at(name);
  if (value.empty()) reject(name, "a value is required");
  return value;
}

double SmootherArguments::number(const std::string& name) const {
  return evaluate_text(text(name), context_.parameters,
                       fmt::format("argument '{}' of {}", name, smoother_));
}

int SmootherArguments::integer(const std::string& name, int least, int most) const {
  const double value = number(name);
  if (value != std::floor(value) || value < least || value > most)
    reject(name, fmt::format("expected a whole number from {} to {}", least, most));
  return static_cast<int>(value);
}

std::vector<double> SmootherArguments::numbers(const std::string& name) const {
  const std::string_view list = text(name);
  if (list.size() < 2 || list.front() != '[' || list.back() != ']')
    reject(name, "expected a list such as [0.25, 0.5]");
  const std::string_view body = list.substr(1, list.size() - 2);
  std::vector<double> values;
  for (const auto item :
       split_outside_brackets(body, split_outside_brackets(body, ",").size() > 1 ? "," : " ")) {
    if (!item.empty())
      values.push_back(evaluate_text(item, context_.parameters,
                                     fmt::format("argument '{}' of {}", name, smoother_)));
  }
  return values;
}

int SmootherArguments::choice(const std::string& name,
                              const std::vector<std::string>& words) const {
  const auto found = std::ranges::find(words, text(name));
  if (found == words.end()) reject(name, unknown_name("value", text(name), words));
  return static_cast<int>(found - words.begin());
}

int SmootherArguments::axis_named(const std::string& name, char letter) const {
  if (letter < 'x' || letter > 'z')
    reject(name, fmt::format("expected the axes x, y or z in '{}'", text(name)));
  if (letter - 'x' >= dim())
    reject(name, fmt::format("a {}D operator has no {} axis", dim(), letter));
  return letter - 'x';
}

int SmootherArguments::axis(const std::string& name) const {
  return axis_named(name, "xyz"[choice(name, {"x", "y", "z"})]);
}

int SmootherArguments::sign(const std::string& name) const {
  return 1 - 2 * choice(name, {"+", "-"});
}

Order SmootherArguments::order(const std::string& name) const {
  Order keys;
  const auto has = [&](int axis) { return std::ranges::count(keys, axis, &OrderKey::axis) > 0; };
  int sign = 1;
  for (const char c : text(name)) {
    if (c == ' ') continue;
    if (c == '+' || c == '-') {
      sign = c == '+' ? 1 : -1;
      continue;
    }
    const int axis = axis_named(name, c);
    if (has(axis)) reject(name, fmt::format("the {} axis appears twice", c));
    keys.push_back({axis, sign});
    sign = 1;
  }
  if (keys.empty() || text(name).back() < 'x') reject(name, "expected an order such as +x+y");
  for (int axis = 0; axis < dim(); ++axis) {
    if (!has(axis)) keys.push_back({axis, keys.back().sign});
  }
  std::ranges::reverse(keys);
  return keys;
}

Offset SmootherArguments::box(const std::string& name) const {
  const auto sizes = split_outside_brackets(text(name), "x");
  if (sizes.size() != 1 && std::ssize(sizes) != dim())
    reject(name, fmt::format("expected one size for each of the {} axes", dim()));
  Offset result = kUnitBox;
  for (int axis = 0; axis < dim(); ++axis) {
    const SmootherArguments one(smoother_, {{name, std::string(sizes[axis % sizes.size()])}},
                                context_);
    result[axis] = one.integer(name, 1, 64);
  }
  return result;
}

Stencil<double> SmootherArguments::stencil(const std::string& name) const {
  const Stencil<Expression> formula = parse_stencil(text(name));
  if (formula.dim() > dim())
    reject(name, fmt::format("it is {}D, but the operator is {}D", formula.dim(), dim()));
  const double unit = symbols_of(formula).contains("h") ? 1 : context_.splitting_unit;
  return unit * evaluate(formula, context_.parameters) + Stencil<double>(dim());
}

std::vector<Step> SmootherArguments::expand(std::string text) const {
  for (const auto& [name, value] : texts_) {
    for (std::size_t at = 0; (at = text.find("$" + name, at)) != std::string::npos;
         at += value.size())
      text.replace(at, name.size() + 1, this->text(name));
  }
  return parse_smoother(text, context_).steps;
}

}  // namespace modegrid
