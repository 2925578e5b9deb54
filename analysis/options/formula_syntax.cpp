#include "modegrid/options/formula_syntax.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "modegrid/base/text.hpp"

namespace modegrid::analysis {
namespace {

bool is_in_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

Pieces without_empty(Pieces pieces) {
  std::erase_if(pieces, [](std::string_view piece) { return piece.empty(); });
  return pieces;
}

Pieces entries_in(std::string_view row) {
  Pieces entries = split_outside_brackets(row, ",");
  if (entries.size() > 1 && entries.back().empty()) entries.pop_back();
  if (row.find(',') != std::string_view::npos && entries[0] != trim(row)) return entries;
  entries.clear();
  // As in a stencil, spaces around an operator part nothing.
  const auto is_operator = [](char c) { return std::string_view("+-*/^").find(c) < 5; };
  for (const std::string_view word : without_empty(split_outside_brackets(row, " \t\n"))) {
    const bool is_sign = word.size() > 1 && (word[0] == '-' || word[0] == '+');
    if (entries.empty() ||
        !(is_operator(entries.back().back()) || (is_operator(word[0]) && !is_sign))) {
      entries.push_back(word);
    } else {
      entries.back() = {entries.back().data(), word.data() + word.size()};
    }
  }
  return entries;
}

}  // namespace

FormulaSource::FormulaSource(std::string_view text) {
  require_within_limits(text);
  typed_ = plain_symbols(text);
  for (const auto& [curly, straight] :
       {std::pair("\u201c", "\""), {"\u201d", "\""}, {"\u2018", "'"}, {"\u2019", "'"}}) {
    for (std::size_t at = 0; (at = typed_.find(curly, at)) != std::string::npos;)
      typed_.replace(at, 3, straight);
  }
  plain_ = without_comments(typed_);
  std::size_t open = std::string::npos;
  for (std::size_t k = 0; k < plain_.size(); ++k) {
    char& c = plain_[k];
    const char before = k > 0 ? plain_[k - 1] : ' ';
    const bool transposes =
        c == '\'' && (is_in_name(before) || std::string_view(")]}'").find(before) < 4);
    if (c == '\r') c = plain_[k + 1] == '\n' ? ' ' : '\n';
    if (open != std::string::npos && c == typed_[open]) {
      c = ')';
      open = std::string::npos;
    } else if (open == std::string::npos && (c == '"' || (c == '\'' && !transposes))) {
      c = '(';
      open = k;
    }
  }
  if (open != std::string::npos)
    throw error(std::string_view(plain_).substr(open), "the quote is never closed");
}

Pieces FormulaSource::statements() const {
  Pieces result;
  for (const auto line : without_empty(split_outside_brackets(plain_, ";\n"))) {
    if (!result.empty() && (std::string_view("+-*/=").find(result.back().back()) < 5 ||
                            line.find_first_of("+*/") == 0)) {
      result.back() = {result.back().data(), line.data() + line.size()};
    } else {
      result.push_back(line);
    }
  }
  if (result.empty()) throw Error("the formula is empty");
  return result;
}

bool FormulaSource::is_quoted(std::string_view piece) const {
  return piece.starts_with('(') && typed_[piece.data() - plain_.data()] != '(' &&
         group_at(piece).size() == piece.size();
}

std::string_view FormulaSource::group_at(std::string_view rest) const {
  constexpr std::string_view kOpening = "([{";
  constexpr std::string_view kClosing = ")]}";
  std::string expected;
  for (std::size_t k = 0; k < rest.size(); ++k) {
    if (const std::size_t kind = kOpening.find(rest[k]); kind < 3) expected += kClosing[kind];
    if (kClosing.find(rest[k]) >= 3) continue;
    if (!expected.ends_with(rest[k]))
      throw error(rest.substr(k), fmt::format("unexpected '{}'", rest[k]));
    expected.pop_back();
    if (expected.empty()) return rest.substr(0, k + 1);
  }
  throw error(rest, fmt::format("'{}' is never closed", rest.substr(0, 1)));
}

std::string_view FormulaSource::unwrapped(std::string_view piece) const {
  while (piece.starts_with('(') && group_at(piece).size() == piece.size())
    piece = trim(piece.substr(1, piece.size() - 2));
  return piece;
}

Error FormulaSource::error(std::string_view place, std::string_view message) const {
  return error_at(typed_, std::string_view(typed_).substr(place.data() - plain_.data()), message);
}

std::string_view name_at(std::string_view text) {
  if (text.empty() || (text[0] >= '0' && text[0] <= '9')) return text.substr(0, 0);
  return text.substr(0, std::ranges::find_if_not(text, is_in_name) - text.begin());
}

std::optional<std::pair<std::string_view, std::string_view>> sides_of(std::string_view text) {
  const Pieces sides = split_outside_brackets(text, "=");
  if (sides.size() < 2) return std::nullopt;
  const std::size_t equals = text.find('=', sides[0].data() + sides[0].size() - text.data());
  return std::pair(sides[0], trim(text.substr(equals + 1)));
}

Pieces items_of(std::string_view group) { return entries_in(group.substr(1, group.size() - 2)); }

std::vector<Pieces> rows_of(std::string_view group) {
  const std::string_view body = trim(group.substr(1, group.size() - 2));
  const Pieces lists = without_empty(split_outside_brackets(body, ",; \t\n"));
  const bool is_nested = group.starts_with('[') && std::ranges::all_of(lists, [](auto list) {
                           return list.starts_with('[') && list.ends_with(']');
                         });
  std::vector<Pieces> rows;
  for (const auto row : is_nested ? lists : without_empty(split_outside_brackets(body, ";\n")))
    rows.push_back(is_nested ? items_of(row) : entries_in(row));
  return rows;
}

CallArguments::CallArguments(const FormulaSource& source, std::string_view function,
                             std::string_view group, const std::vector<std::string>& names,
                             std::size_t required, bool is_open) {
  std::size_t next = 0;
  for (const auto argument :
       without_empty(split_outside_brackets(group.substr(1, group.size() - 2), ","))) {
    const auto sides = sides_of(argument);
    if (!sides && next == names.size())
      throw source.error(argument,
                         fmt::format("{} takes only {}", function, fmt::join(names, ", ")));
    const std::string name = sides ? std::string(sides->first) : names[next++];
    if (std::ranges::count(names, name) == 0 && (!is_open || name.empty() || name_at(name) != name))
      throw source.error(argument,
                         fmt::format("{} of {}", unknown_name("argument", name, names), function));
    if (!given.emplace(name, sides ? sides->second : argument).second)
      throw source.error(argument, fmt::format("'{}' of {} is given twice", name, function));
  }
  for (std::size_t k = 0; k < required; ++k) {
    if (!has(names[k]))
      throw source.error(group, fmt::format("{} needs the argument '{}'", function, names[k]));
  }
}

}  // namespace modegrid::analysis
