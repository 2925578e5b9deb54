#include "modegrid/base/text.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace modegrid {
namespace {

int nesting_change(char c) {
  if (c == '(' || c == '[' || c == '{') return 1;
  return c == ')' || c == ']' || c == '}' ? -1 : 0;
}

/// Edits between two words, counting a swap of neighbours as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t change = (a[i - 1] | ' ') == (b[j - 1] | ' ') ? 0 : 1;
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpace)));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string without_comments(std::string_view text) {
  std::string plain(text);
  bool is_comment = false;
  for (char& c : plain) {
    is_comment = c == '#' || c == '%' || (is_comment && c != '\n' && c != '\r');
    if (is_comment) c = ' ';
  }
  return plain;
}

std::string plain_symbols(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 11> kForms{
      {{"\u2212", "-"},
       {"\u2013", "-"},
       {"\u2010", "-"},
       {"\u00d7", "*"},
       {"\u00b7", "*"},
       {"\u00a0", " "},
       {"\u202f", " "},
       {"\u2009", " "},
       {"\ufeff", ""},
       {"\u03c0", "pi"},
       {"\u00b2", "^2"}}};
  std::string plain;
  while (!text.empty()) {
    const auto* form =
        std::ranges::find_if(kForms, [&](const auto& f) { return text.starts_with(f.first); });
    plain += form == kForms.end() ? text.substr(0, 1) : form->second;
    text.remove_prefix(form == kForms.end() ? 1 : form->first.size());
  }
  return plain;
}

std::vector<std::string_view> split_outside_brackets(std::string_view text,
                                                     std::string_view separators) {
  std::vector<std::string_view> pieces;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += nesting_change(text[i]);
    if (depth == 0 && separators.find(text[i]) != std::string_view::npos) {
      pieces.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  }
  pieces.push_back(trim(text.substr(start)));
  return pieces;
}

std::string shell_word(std::string_view text) {
  const bool plain = !text.empty() && std::ranges::all_of(text, [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("-_.,:=/@+").find(c) != std::string_view::npos;
  });
  if (plain) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

void require_within_limits(std::string_view text) {
  if (text.size() > kMaxExpressionBytes)
    throw Error(fmt::format("the text has {} bytes, past the limit of 64 KiB for an expression",
                            text.size()));
  int depth = 0;
  for (const char c : text) {
    depth = std::max(0, depth + nesting_change(c));
    if (depth > kMaxNesting)
      throw Error(fmt::format("the text is past the limit of {} levels of nesting", kMaxNesting));
  }
}

Error error_at(std::string_view source, std::string_view place, std::string_view message) {
  constexpr std::size_t kContext = 40;
  const auto position = static_cast<std::size_t>(place.data() - source.data());
  const std::string_view before = source.substr(0, position);
  const std::size_t line_start = before.rfind('\n') + 1;
  const std::size_t from = position - std::min(position - line_start, kContext);
  const std::string_view excerpt =
      source.substr(from, std::min(source.find('\n', position) - from, 2 * kContext));
  const std::string line = source.find('\n') == std::string_view::npos
                               ? ""
                               : fmt::format("line {}, ", std::ranges::count(before, '\n') + 1);
  return Error{fmt::format("{} at {}column {} of \"{}\"", message, line, position - line_start + 1,
                           trim(excerpt))};
}

std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string>& known) {
  name = name.substr(0, 80);
  const std::string unknown = fmt::format("unknown {} '{}'", kind, name);
  if (known.empty()) return unknown + " (there are none here)";
  const auto nearest = std::ranges::min(
      known, {}, [&](const std::string& word) { return edit_distance(name, word); });
  if (edit_distance(name, nearest) <=
      std::min(1 + name.size() / 3, std::max(name.size(), nearest.size()) - 1))
    return fmt::format("{} (did you mean '{}'?)", unknown, nearest);
  return fmt::format("{} (choose from: {})", unknown, fmt::join(known, ", "));
}

}  // namespace modegrid
