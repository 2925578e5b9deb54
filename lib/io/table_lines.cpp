#include "modegrid/io/table_lines.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/number_text.hpp"

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace modegrid::io {

namespace {

constexpr auto kNone = std::string_view::npos;

/// The first of `characters` outside quotes. A quote counts only at the start of a cell.
std::size_t find_unquoted(std::string_view text, std::string_view characters) {
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"') {
      quoted = !quoted && (i == 0 || std::string_view(",; \t\"").find(text[i - 1]) != kNone) &&
               text.find('"', i + 1) != kNone;
    } else if (!quoted && std::ranges::find(characters, c) != characters.end()) {
      return i;
    }
  }
  return kNone;
}

/// A spreadsheet's errors, such as #DIV/0!, are cells.
bool is_remark(std::string_view line) {
  return line[0] == '%' || line.starts_with("```") ||
         (line[0] == '#' && !is_missing_value(line.substr(0, line.find_first_of(",; \t\""))));
}

char separator_in(std::string_view line) {
  if (find_unquoted(line, ";") != kNone) return ';';
  const bool has_comma = find_unquoted(line, ",") != kNone;
  if (find_unquoted(line, "\t") != kNone &&
      (!has_comma ||
       (line.find(",\t") == kNone && line.find("\t,") == kNone && trim(line).find('\t') != kNone)))
    return '\t';
  if (!has_comma) return ' ';
  std::vector<std::string_view> words;
  split_cells(line, ' ', words);
  const auto has_decimal_comma = [](std::string_view word) {
    return !word.starts_with(',') && !word.ends_with(',') && parse_number(word, ',');
  };
  return words.size() > 1 && std::ranges::all_of(words, has_decimal_comma) ? ' ' : ',';
}

}  // namespace

TableLines lines_of_table(std::string_view text) {
  TableLines table;
  char stated = 0;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::size_t start =
        std::min(text.find_first_not_of(std::string_view(" \t,;\"\x1a\0", 7)), text.size());
    const bool is_empty = start == text.size() || text[start] == '\r' || text[start] == '\n';
    const bool is_skipped = is_empty || is_remark(text.substr(start, 16).substr(
                                            0, text.substr(start, 16).find_first_of("\r\n")));
    const std::string_view line =
        text.substr(0, is_skipped ? text.find_first_of("\r\n") : find_unquoted(text, "\r\n"));
    text.remove_prefix(std::min(
        text.size(), line.size() + (text.substr(line.size()).starts_with("\r\n") ? 2 : 1)));
    if (is_skipped) {
      if (is_empty) table.empty.push_back({number, line});
      if (!is_empty && table.lines.empty()) table.remark = line.substr(start + 1);
    } else if (line.substr(start).starts_with("sep=") && line.size() > start + 4) {
      stated = line[start + 4];
    } else {
      table.lines.push_back({number, line.substr(0, line.find('\x1a'))});
    }
  }
  // Titles stand at the top, so the lines at the end show the form best.
  for (std::size_t k = table.lines.size(), seen = 0;
       k > table.lines.size() / 2 && seen < 100 && table.separator == ' '; ++seen) {
    const std::string_view line = table.lines[--k].text;
    table.separator = separator_in(line);
    if (table.separator == ' ' && trim(line).find(' ') != kNone) break;
  }
  if (stated != 0) table.separator = stated;
  const std::string blank = std::string(" \t\r\n,;\"") + table.separator;
  std::erase_if(table.lines,
                [&](const TableLine& line) { return line.text.find_first_not_of(blank) == kNone; });
  return table;
}

void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
  cells.clear();
  const std::string_view separators = separator == ' ' ? " \t" : std::string_view(&separator, 1);
  for (bool more = true; more;) {
    const std::size_t end = find_unquoted(line, separators);
    std::string_view cell = trim(line.substr(0, end));
    more = end != kNone;
    line.remove_prefix(more ? end + 1 : 0);
    if (separator == ' ' && cell.empty()) continue;
    if (cell.size() > 1 && cell.front() == '"' && cell.back() == '"')
      cell = trim(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

}  // namespace modegrid::io
