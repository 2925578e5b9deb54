#include "modegrid/output/table.hpp"
#include "modegrid/output/latex_text.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

namespace modegrid::io {
namespace {

using Lines = std::vector<std::vector<std::string>>;

std::string replaced(std::string_view text, const std::map<char, std::string>& forms) {
  std::string result;
  for (const char c : text) result += forms.contains(c) ? forms.at(c) : std::string(1, c);
  return result;
}

std::string escaped(const std::string& text, Format format) {
  static const std::map<char, std::string> markdown{
      {'\\', "\\\\"}, {'|', "\\|"}, {'*', "\\*"}, {'_', "\\_"}, {'`', "\\`"}, {'<', "&lt;"},
      {'&', "&amp;"}, {'$', "\\$"}, {'[', "\\["}, {'\n', " "},  {'\r', " "}};
  if (format == Format::latex) return latex_text(text);
  if (format == Format::markdown) return replaced(text, markdown);
  if (format == Format::text) return replaced(text, {{'\n', " "}, {'\r', ""}});
  // A spreadsheet would run text that starts like a formula.
  const std::string safe = text.find_first_of("=+-@\t\r") == 0 ? "'" + text : text;
  return safe.find_first_of(",\"\r\n") == std::string::npos
             ? safe
             : '"' + replaced(safe, {{'"', "\"\""}}) + '"';
}

std::string cell(const Value* value, Format format) {
  if (value == nullptr) return "";
  if (std::holds_alternative<Missing>(*value)) return format == Format::csv ? "" : "n/a";
  if (const auto* math = std::get_if<Math>(value); math != nullptr && format == Format::latex)
    return "$" + math->latex + "$";
  const std::string text = to_text(*value, format == Format::csv);
  return std::holds_alternative<double>(*value) || std::holds_alternative<Index>(*value)
             ? text
             : escaped(text, format);
}

/// The header, then the cells of each row. CSV gets a column for each kind of missing value.
Lines lay_out(std::vector<Row> rows, Format format) {
  std::vector<std::string> keys;
  for (Row& row : rows) {
    for (const auto& [key, value] : Row(row)) {
      if (const auto* missing = std::get_if<Missing>(&value);
          missing != nullptr && format == Format::csv)
        row.set(key + "_reason", missing->reason);
    }
    for (const auto& entry : row) {
      if (std::ranges::find(keys, entry.first) == keys.end()) keys.push_back(entry.first);
    }
  }
  Lines lines(rows.size() + 1);
  for (const std::string& key : keys) {
    lines[0].push_back(escaped(key, format));
    for (std::size_t i = 0; i < rows.size(); ++i)
      lines[i + 1].push_back(cell(rows[i].find(key), format));
  }
  return lines;
}

void write_aligned(std::ostream& out, const Lines& lines) {
  constexpr std::size_t kPageWidth = 100;
  std::vector<std::size_t> widths(lines[0].size());
  for (const auto& line : lines) {
    for (std::size_t k = 0; k < line.size(); ++k) widths[k] = std::max(widths[k], line[k].size());
  }
  if (lines.size() == 2 &&
      std::accumulate(widths.begin(), widths.end(), 2 * widths.size()) > kPageWidth) {
    const std::size_t key_width = std::ranges::max(lines[0], {}, &std::string::size).size();
    for (std::size_t k = 0; k < widths.size(); ++k)
      out << fmt::format("{:<{}}  {}\n", lines[0][k], key_width, lines[1][k]);
    return;
  }
  for (const auto& line : lines) {
    std::string text;
    for (std::size_t k = 0; k < line.size(); ++k)
      text += fmt::format("{:<{}}  ", line[k], widths[k]);
    out << text.substr(0, text.find_last_not_of(' ') + 1) << '\n';
  }
}

void write_rows(std::ostream& out, const std::vector<Row>& rows, Format format) {
  const Lines lines = lay_out(rows, format);
  if (format == Format::text) return write_aligned(out, lines);
  const std::size_t columns = lines[0].size();
  if (format == Format::latex)
    out << "\\begin{tabular}{" << std::string(columns, 'l') << "}\n\\hline\n";
  for (const auto& line : lines) {
    const bool header = &line == lines.data();
    if (format == Format::csv) out << fmt::format("{}\n", fmt::join(line, ","));
    if (format == Format::markdown) out << fmt::format("| {} |\n", fmt::join(line, " | "));
    if (format == Format::markdown && header)
      out << fmt::format("|{}|\n", fmt::join(std::vector<std::string>(columns, "---"), "|"));
    if (format == Format::latex)
      out << fmt::format("{} \\\\{}\n", fmt::join(line, " & "), header ? " \\hline" : "");
  }
  if (format == Format::latex) out << "\\hline\n\\end{tabular}\n";
}

}  // namespace

Row& Row::set(const std::string& key, Value value) {
  if (const auto* number = std::get_if<double>(&value);
      number != nullptr && !std::isfinite(*number))
    value = Missing{"it overflowed"};
  const auto found = std::ranges::find(cells_, key, &std::pair<std::string, Value>::first);
  if (found == cells_.end()) {
    cells_.emplace_back(key, std::move(value));
  } else {
    found->second = std::move(value);
  }
  return *this;
}

const Value* Row::find(const std::string& key) const {
  const auto found = std::ranges::find(cells_, key, &std::pair<std::string, Value>::first);
  return found == cells_.end() ? nullptr : &found->second;
}

std::optional<double> Row::number(const std::string& key) const {
  if (const auto* count = std::get_if<Index>(find(key))) return static_cast<double>(*count);
  if (const auto* real = std::get_if<double>(find(key))) return *real;
  return std::nullopt;
}

Row& Row::append(const Row& other) {
  for (const auto& [key, value] : other) set(key, value);
  return *this;
}

std::string to_text(const Value& value, bool full_precision) {
  if (const auto* real = std::get_if<double>(&value))
    return full_precision ? fmt::format("{}", *real) : fmt::format("{:.6g}", *real);
  if (const auto* count = std::get_if<Index>(&value)) return std::to_string(*count);
  if (const auto* truth = std::get_if<bool>(&value)) return *truth ? "true" : "false";
  if (const auto* list = std::get_if<std::vector<double>>(&value))
    return full_precision ? fmt::format("({})", fmt::join(*list, ", "))
                          : fmt::format("({:.4g})", fmt::join(*list, ", "));
  if (const auto* math = std::get_if<Math>(&value)) return math->text;
  if (const auto* missing = std::get_if<Missing>(&value)) return missing->reason;
  return std::get<std::string>(value);
}

void write_table(std::ostream& out, const Table& table, Format format) {
  if (format == Format::json) return write_json(out, table);
  if (format == Format::csv) return write_rows(out, table.rows, format);
  if (format == Format::text && !table.plain_text.empty()) {
    out << table.plain_text;
    return;
  }
  std::vector<std::string> settings;
  for (const auto& [key, value] : table.settings) settings.push_back(key + "=" + to_text(value));
  if (!settings.empty())
    out << (format == Format::latex ? "% " : "")
        << escaped(fmt::format("{}: {}", table.command, fmt::join(settings, ", ")), format)
        << "\n\n";

  if (table.layouts.empty()) write_rows(out, table.rows, format);
  for (const auto& [title, rows] : table.layouts) {
    if (&rows != &table.layouts[0].second) out << '\n';
    if (!title.empty()) out << escaped(title, format) << (format == Format::text ? "\n" : "\n\n");
    write_rows(out, rows, format);
  }
  std::set<std::string> notes;
  std::vector<Row> shown = table.layouts.empty() ? table.rows : std::vector<Row>{};
  for (const auto& layout : table.layouts)
    shown.insert(shown.end(), layout.second.begin(), layout.second.end());
  for (const Row& row : shown) {
    for (const auto& [key, value] : row) {
      if (std::holds_alternative<Missing>(value) && notes.size() < 10)
        notes.insert(fmt::format("{} is n/a: {}", key, to_text(value)));
    }
  }
  for (const std::string& note : notes) out << '\n' << escaped(note, format) << '\n';
  if (!table.summary.empty()) out << '\n' << escaped(table.summary, format) << '\n';
}

}  // namespace modegrid::io
