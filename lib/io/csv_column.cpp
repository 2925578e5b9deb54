#include "modegrid/io/csv_column.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "modegrid/io/files.hpp"
#include "modegrid/base/error.hpp"

namespace modegrid::io {
namespace {

std::vector<std::string> cells_of(std::string_view line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '"') quoted = !quoted;
    if (c == separator && !quoted) {
      cells.emplace_back();
    } else if (c != '"' && c != ' ') {
      cells.back() += c;
    }
  }
  return cells;
}

/// A comment, or Excel's "sep=;". A spreadsheet's errors, such as #DIV/0! and #N/A, are cells.
bool is_remark(std::string_view line) {
  const std::string_view first = line.substr(0, line.find_first_of(",; \t\""));
  const bool error_cell = first == "#N/A" || first.ends_with('!') || first.ends_with('?');
  return (line[0] == '#' && !error_cell) || line[0] == '%' || line.starts_with("sep=");
}

std::size_t choose_column(const std::vector<std::string>& names) {
  std::vector<std::size_t> candidates;
  for (std::size_t k = 0; k < names.size(); ++k) {
    const std::string name = lower_case(names[k]);
    if (name == "u" || name == "b" || name == "f" || name == "rhs" || name == "value") return k;
    if (!name.empty() && name != "x" && name != "y" && name != "z") candidates.push_back(k);
  }
  if (candidates.size() != 1)
    throw Error("the header does not show which column holds the values; name that column u");
  return candidates[0];
}

}  // namespace

std::optional<std::string> value_column(std::string_view text) {
  std::string column;
  std::optional<std::size_t> chosen;
  char separator = ',';
  for (std::size_t number = 1; !text.empty(); ++number, column += '\n') {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(std::min(
        text.size(), line.size() + (text.substr(line.size()).starts_with("\r\n") ? 2 : 1)));
    const std::size_t start = line.find_first_not_of(" \t,;\"\x1a");
    if (start == std::string_view::npos || is_remark(line.substr(start))) continue;
    if (chosen) {
      const std::vector<std::string> cells = cells_of(line, separator);
      if (*chosen >= cells.size() || cells[*chosen].empty() || cells[*chosen][0] == '#')
        throw Error(fmt::format("line {}: column {} has no value", number, *chosen + 1));
      column += cells[*chosen];
      continue;
    }
    const std::string word = lower_case(std::string(line.substr(start, 3)));
    if (word[0] < 'a' || word[0] > 'z' || word == "nan" || word == "inf") return std::nullopt;
    if (const std::size_t at = line.find_first_of(",;\t"); at != std::string_view::npos)
      separator = line[at];
    chosen = choose_column(cells_of(line, separator));
  }
  return column;
}

}  // namespace modegrid::io
