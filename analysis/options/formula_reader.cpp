// statement := name {"," name} "=" sum {"," sum} | name "(" names ")" "=" sum | sum
// sum       := product {("+" | "-") product}
// product   := signed {("*" | "/") signed}
// signed    := {"+" | "-"} atom {".H" | "'"} [("^" | "**") signed]
// atom      := number | name | name "(" arguments ")" | "(" sum ")" | stencil | system | "@" file
#include "modegrid/options/formula_reader.hpp"

#include <cmath>
#include <numbers>

#include <fmt/format.h>

#include "modegrid/algebra/tree/node.hpp"
#include "modegrid/base/read_double.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/options/formula_options.hpp"

namespace modegrid::analysis {

class FormulaReader::Parser {
 public:
  Parser(FormulaReader& reader, const Term& term)
      : reader_(reader), source_(reader.source_), rest_(term.text), scope_(term.scope) {}

  algebra::Operator whole() {
    algebra::Operator result = sum();
    if (!(rest_ = trim(rest_)).empty())
      throw source_.error(rest_, "expected an operator such as '*'");
    return result;
  }

 private:
  bool accept(std::string_view token) {
    rest_ = trim(rest_);
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  std::string_view take(std::string_view piece) {
    rest_.remove_prefix(piece.size());
    return piece;
  }

  algebra::Operator sum() {
    for (algebra::Operator left = product();;) {
      const std::string_view place = trim(rest_);
      const bool adds = accept("+");
      if (!adds && !accept("-")) return left;
      const algebra::Operator right = product();
      left = reader_.placed(place, [&] { return adds ? left + right : left - right; });
    }
  }

  algebra::Operator product() {
    for (algebra::Operator left = signed_power();;) {
      const std::string_view place = trim(rest_);
      const bool divides = accept("/");
      if (!divides && !accept("*")) return left;
      const algebra::Operator right = signed_power();
      left = reader_.placed(place, [&] { return divides ? left / right : left * right; });
    }
  }

  algebra::Operator signed_power() {
    constexpr int kMostSteps = 100'000;
    const Counted deeper(reader_.depth_);
    if (reader_.depth_ > kMaxNesting)
      throw source_.error(rest_, fmt::format("the formula is too deep: the limit is {} levels of "
                                             "brackets and calls",
                                             kMaxNesting));
    if (++reader_.steps_ > kMostSteps)
      throw source_.error(
          rest_, fmt::format("the formula is too large: the limit is {} terms", kMostSteps));
    bool negative = false;
    for (bool minus = false; (minus = accept("-")) || accept("+");) negative = negative != minus;
    algebra::Operator result = atom();
    while (accept(".H") || accept("'")) result = result.H();
    if (const std::string_view place = trim(rest_); accept("^") || accept("**")) {
      const auto exponent = signed_power().tree()->number;
      result = reader_.placed(place, [&] { return raised(result, exponent); });
    }
    return negative ? -result : result;
  }

  static algebra::Operator raised(const algebra::Operator& base,
                                  const std::optional<algebra::Complex>& exponent) {
    if (exponent && exponent->imag() == 0 && std::abs(exponent->real()) < 2e9 &&
        exponent->real() == std::floor(exponent->real()))
      return pow(base, static_cast<int>(exponent->real()));
    const auto& number = base.tree()->number;
    if (!exponent || !number) throw Error("the power of an operator must be a whole number");
    return std::pow(*number, *exponent);
  }

  algebra::Operator atom() {
    rest_ = trim(rest_);
    const std::string_view start = rest_;
    if (rest_.find_first_of("0123456789.") == 0) return number();
    const std::string_view name = take(name_at(rest_));
    std::string_view group = rest_.substr(0, 0);
    if (rest_.find_first_of(name.empty() ? "([{" : "(") == 0) group = take(source_.group_at(rest_));
    if (name.empty() && group.empty() && rest_.starts_with('@'))
      group = take(rest_.substr(0, rest_.find_first_of(" \t\n*+")));
    if (name.empty() && group.empty()) throw source_.error(start, "expected a value");

    const bool may_keep = reader_.calls_in_progress_ == 0 && reader_.rebound_.empty();
    SteadyParts& steady = reader_.steady_;
    if (const std::lock_guard lock(steady.mutex);
        may_keep && steady.by_place.contains(start.data()))
      return steady.by_place.at(start.data());
    const int uses = reader_.varied_uses_;
    algebra::Operator value = !name.empty()
                                  ? (group.empty() ? reader_.named({name, scope_})
                                                   : reader_.called({name, scope_}, group))
                                  : bracketed(group);
    if (const std::lock_guard lock(steady.mutex); may_keep && uses == reader_.varied_uses_)
      steady.by_place.emplace(start.data(), value);
    return value;
  }

  algebra::Operator bracketed(std::string_view group) {
    if (group.starts_with('{')) return reader_.system({group, scope_});
    if (group.starts_with('(') && !source_.is_quoted(group))
      return reader_.value_of({group.substr(1, group.size() - 2), scope_});
    return reader_.typed({group, scope_}, 1, 1);
  }

  algebra::Operator number() {
    double value = 0;
    const auto [end, problem] = read_number(rest_.data(), rest_.data() + rest_.size(), value);
    if (problem != std::errc{}) throw source_.error(rest_, "a malformed or too large number");
    rest_.remove_prefix(end - rest_.data());
    if (name_at(rest_) != "i" && name_at(rest_) != "j") return value;
    rest_.remove_prefix(1);
    return algebra::Complex(0, value);
  }

  FormulaReader& reader_;
  const FormulaSource& source_;
  std::string_view rest_;
  const Definition* scope_;
};

FormulaReader::FormulaReader(const FormulaSource& source, const Numbers& numbers,
                             const Names& varied, const Options& leaf, SteadyParts& steady)
    : source_(source), leaf_(leaf), steady_(steady) {
  Numbers all = numbers;
  all.insert({{"I", 1}, {"h", 1}, {"pi", std::numbers::pi}});
  for (const auto& [name, value] : all)
    last_ = &definitions_.emplace_back(Definition{.name = name,
                                                  .previous = last_,
                                                  .value = algebra::Operator(value),
                                                  .varies = varied.contains(name)});
  if (names_an_operator(leaf)) last_ = &definitions_.emplace_back(Definition{"A", last_});
}

std::vector<algebra::Operator> FormulaReader::read() {
  std::vector<algebra::Operator> results;
  const Pieces statements = source_.statements();
  for (const std::string_view& statement : statements) {
    const auto sides = sides_of(statement);
    if (!sides) {
      results.push_back(value_of({statement, last_}));
      continue;
    }
    const Pieces targets = split_outside_brackets(sides->first, ",");
    const Pieces values = split_outside_brackets(sides->second, ",");
    if (targets.size() != values.size())
      throw source_.error(statement,
                          fmt::format("{} name(s) get {} value(s)", targets.size(), values.size()));
    const Definition* const scope = last_;
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const std::string_view name = name_at(targets[k]);
      const std::string_view rest = trim(targets[k].substr(name.size()));
      if (name.empty() || !(rest.empty() || (rest[0] == '(' && source_.group_at(rest) == rest)))
        throw source_.error(targets[k], "expected a name, or one with arguments such as f(A, P)");
      if (rest.empty()) {
        last_ = define(name, {values[k], scope}, last_);
        continue;
      }
      const Pieces names = items_of(rest);
      last_ = &definitions_.emplace_back(
          Definition{std::string(name),
                     last_,
                     {values[k], scope},
                     std::vector<std::string>(names.begin(), names.end())});
    }
    if (&statement == &statements.back() && results.empty())
      results.push_back(named({name_at(targets.back()), last_}));
  }
  return results;
}

const FormulaReader::Definition* FormulaReader::define(std::string_view name, const Term& term,
                                                       const Definition* previous) {
  Definition definition{std::string(name), previous, term};
  const int uses = varied_uses_;
  try {
    definition.value = value_of(term);
  } catch (const Error&) {
    definition.failure = std::current_exception();
  }
  definition.varies = uses != varied_uses_;
  return &definitions_.emplace_back(std::move(definition));
}

const FormulaReader::Definition* FormulaReader::find(std::string_view name,
                                                     const Definition* scope) {
  while (scope != nullptr && scope->name != name) scope = scope->previous;
  if (scope != nullptr && scope->term.text.data() == nullptr) used_.emplace(name);
  if (scope != nullptr && scope->varies) ++varied_uses_;
  return scope;
}

algebra::Operator FormulaReader::value_of(const Term& term) { return Parser(*this, term).whole(); }

algebra::Operator FormulaReader::named(const Term& name) {
  if (const auto found = rebound_.find(name.text); found != rebound_.end()) {
    used_.insert("=" + found->first);
    return found->second;
  }
  const Definition* const definition = find(name.text, name.scope);
  if (definition == nullptr) {
    std::vector<std::string> known;
    for (const Definition* each = name.scope; each != nullptr; each = each->previous)
      known.push_back(each->name);
    throw source_.error(name.text, unknown_name("name", name.text, known) +
                                       "; define it first, or give it a value with --set");
  }
  if (definition->parameters)
    throw source_.error(name.text, fmt::format("{} needs its arguments", name.text));
  const bool is_typed = definition->term.text.data() != nullptr;
  if (is_typed && !rebound_.empty()) return value_of(definition->term);
  if (definition->failure) std::rethrow_exception(definition->failure);
  return definition->value ? *definition->value : described(leaf_, definition->previous, 1);
}

algebra::Operator FormulaReader::called(const Term& name, std::string_view group) {
  const Definition* const function = find(name.text, name.scope);
  if (function == nullptr || !function->parameters) return built_in(name, group);
  const std::vector<std::string>& names = *function->parameters;
  const Definition* scope = function->term.scope;
  for (const auto& [parameter, text] :
       CallArguments(source_, name.text, group, names, names.size()).given)
    scope = define(parameter, {text, name.scope}, scope);
  const Counted calling(calls_in_progress_);
  return value_of({function->term.text, scope});
}

algebra::Operator FormulaReader::placed(std::string_view place,
                                        const std::function<algebra::Operator()>& make) try {
  return make();
} catch (const Breakdown&) {
  throw;
} catch (const Error& error) {
  throw source_.error(place, error.what());
}

}  // namespace modegrid::analysis
