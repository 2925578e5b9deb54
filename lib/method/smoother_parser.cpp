#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/text.hpp"
#include "modegrid/method/smoother_catalogue.hpp"

namespace modegrid {
namespace {

constexpr auto kNone = std::string_view::npos;

const SmootherEntry& find_entry(std::string_view name) {
  static const std::map<std::string_view, std::string_view> usual_names{
      {"four-colour", "four-color"},
      {"gauss-seidel", "gs"},
      {"sor", "gs"},
      {"ssor", "symmetric-gs"},
      {"symmetric-gauss-seidel", "symmetric-gs"},
      {"rbgs", "red-black"},
      {"red-black-gs", "red-black"},
      {"line-gauss-seidel", "line-gs"},
      {"weighted-jacobi", "jacobi"},
      {"damped-jacobi", "jacobi"},
      {"ilu0", "ilu"}};
  if (const auto found = usual_names.find(name); found != usual_names.end()) name = found->second;
  std::vector<std::string> names;
  for (const auto* catalogue : {&smoother_catalogue(), &cell_smoother_catalogue()}) {
    for (const SmootherEntry& entry : *catalogue) {
      if (entry.name == name) return entry;
      names.push_back(entry.name);
    }
  }
  throw Error(unknown_name("smoother", name, names));
}

/// Named arguments, then the defaults. Whatever has no name is the entry's first argument.
std::map<std::string, std::string> read_arguments(const SmootherEntry& entry,
                                                  std::string_view text) {
  std::vector<std::string> names;
  std::map<std::string, std::string> defaults;
  for (const auto argument : split_outside_brackets(entry.arguments, ",")) {
    if (argument.empty()) continue;
    const auto sides = split_outside_brackets(argument, "=");
    names.emplace_back(sides[0]);
    defaults[names.back()] = sides.size() > 1 ? sides[1] : "";
  }
  std::map<std::string, std::string> given;
  for (const auto argument : split_outside_brackets(text, ",")) {
    if (argument.empty()) continue;
    const auto sides = split_outside_brackets(argument, "=");
    if (sides.size() == 1 && entry.name == "damped") {
      given["smoother"] += fmt::format("{}{}", given["smoother"].empty() ? "" : ", ", argument);
      continue;
    }
    if (sides.size() == 1 && (!given.empty() || names.empty() || names[0] == "within")) {
      throw Error(fmt::format("the argument '{}' of {} needs a name, as in {}({})", argument,
                              entry.name, entry.name, entry.arguments));
    }
    const std::string name(sides.size() > 1 ? sides[0] : names[0]);
    if (!defaults.contains(name))
      throw Error(fmt::format("{} of {}", unknown_name("argument", name, names), entry.name));
    if (!given
             .emplace(name,
                      sides.size() > 1 ? trim(argument.substr(argument.find('=') + 1)) : argument)
             .second) {
      throw Error(fmt::format("the argument '{}' of {} is given twice", name, entry.name));
    }
  }
  given.merge(defaults);
  return given;
}

}  // namespace

Smoother parse_smoother(std::string_view text, const SmootherContext& context) {
  constexpr std::size_t kMaxSteps = 1000;
  require_within_limits(text);
  const std::string source = plain_symbols(text);
  if (context.dim < 1 || context.dim > 3)
    throw Error(fmt::format("the dimension must be 1, 2 or 3, not {}", context.dim));
  Smoother smoother{std::string(trim(source)), {}, context};
  for (const auto call : split_outside_brackets(source, ",")) {
    if (call.empty()) throw error_at(source, call, "expected a smoother");
    const std::size_t open = call.find('(');
    const SmootherEntry& entry = find_entry(trim(call.substr(0, open)));
    if (open != kNone && call.back() != ')')
      throw error_at(source, call.substr(call.size()), "expected ')'");
    if (context.dim < entry.least_dim || context.dim > entry.most_dim) {
      throw Error(fmt::format("{} needs a {}D{} operator, but this one is {}D", entry.name,
                              entry.least_dim, entry.most_dim > entry.least_dim ? " or 3D" : "",
                              context.dim));
    }
    const auto arguments =
        read_arguments(entry, open == kNone ? "" : call.substr(open + 1, call.size() - open - 2));
    std::ranges::move(entry.build({entry.name, arguments, context}),
                      std::back_inserter(smoother.steps));
    if (smoother.steps.size() > kMaxSteps)
      throw Error(fmt::format("the smoother is past the limit of {} steps", kMaxSteps));
  }
  return smoother;
}

std::vector<std::string_view> possible_parameters(std::string_view text) {
  std::vector<std::string_view> names;
  const std::string_view word_characters =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
  text.remove_prefix(std::min(text.size(), text.find('(')));
  for (std::size_t start = 0; (start = text.find_first_of(word_characters, start)) != kNone;) {
    const std::string_view word =
        text.substr(start, text.find_first_not_of(word_characters, start) - start);
    start += word.size();
    const std::string_view next = trim(text.substr(start));
    if (word[0] > '9' && !next.starts_with('=') && !next.starts_with('(')) names.push_back(word);
  }
  return names;
}

}  // namespace modegrid
