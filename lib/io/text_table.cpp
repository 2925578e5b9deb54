#include "modegrid/io/text_table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <regex>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"
#include "modegrid/io/table_lines.hpp"

namespace modegrid::io {

namespace {

using Cells = std::vector<std::string_view>;
constexpr auto kNowhere = std::string_view::npos;

bool is_number(std::string_view cell) { return parse_number(cell, '.') || parse_number(cell, ','); }

/// A mistyped number is no word, and must not make its line a header.
bool is_word(std::string_view cell) {
  const bool has_wide_digit =
      cell.size() > 2 && cell.starts_with("\xef\xbc") && (cell[2] & 0xf0) == 0x90;
  return !is_missing_value(cell) && !is_number(cell) && !has_wide_digit &&
         std::string_view("0123456789+-.,").find(cell[0]) == kNowhere;
}

bool is_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == kNowhere;
}

bool counts_from(std::size_t first, std::span<const std::string_view> cells) {
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (cells[k] != std::to_string(first + k)) return false;
  }
  return !cells.empty();
}

/// "X [m]" becomes "x", and a name that only counts, as R's V1, becomes nothing.
std::string plain_name(std::string_view cell) {
  std::string name =
      lower_case(std::string(trim(plain_symbols(cell.substr(0, cell.find_first_of("[(/", 1))))));
  for (const std::string_view stem : {"v", "var", "col", "column", "column ", "x"}) {
    if (name.starts_with(stem) && is_digits(name.substr(stem.size())) && name != "x0") return "";
  }
  return is_number(name) ? "" : name;
}

class TableReader {
 public:
  explicit TableReader(std::string_view text) : table_(lines_of_table(text)), body_(table_.lines) {
    if (body_.empty()) throw Error("the file holds no numbers");
    require_memory(5.0 * static_cast<double>(text.size()), "the table");
  }

  StoredArray read() {
    reject_printed_array();
    find_body();
    find_header();
    find_decimal_mark();
    read_body();
    remark_on_empty_lines();
    return std::move(array_);
  }

 private:
  Cells cells_of(std::string_view line) const {
    Cells cells;
    split_cells(line, table_.separator, cells);
    return cells;
  }

  /// Its lines wrap, and "..." stands for most of a large one.
  void reject_printed_array() const {
    static const std::regex opening(R"((array\( *\[|\[\[|\[) *[-+]?[.0-9][^\] ,]*[ ,]+[-+.0-9])");
    for (const TableLine& line : body_.first(std::min<std::size_t>(body_.size(), 5))) {
      const std::string_view start = trim(line.text).substr(0, 80);
      if (std::regex_search(start.begin(), start.end(), opening,
                            std::regex_constants::match_continuous) ||
          start.starts_with("[["))
        throw Error(
            fmt::format("line {}: this is the text of a printed array, which may lack values; save "
                        "it with numpy.save or numpy.savetxt",
                        line.number));
    }
  }

  /// Between planes a blank line is usual. In a single column, or with separators, it may be a lost
  /// value.
  void remark_on_empty_lines() {
    std::vector<std::size_t> numbers;
    for (const TableLine& line : table_.empty) {
      const bool is_inside =
          line.number > body_.front().number && line.number < body_.back().number;
      const bool is_quoted = trim(line.text) == R"("")" && width_ == 1;
      if (is_quoted || (is_inside && (width_ == 1 || line.text.find_first_of(",;") != kNowhere)))
        numbers.push_back(line.number);
    }
    if (!numbers.empty())
      array_.remarks.push_back(fmt::format(
          "line {}{} holds no value, and was passed over", numbers[0],
          numbers.size() > 1 ? fmt::format(", like {} more,", numbers.size() - 1) : ""));
  }

  /// The lines above the numbers have words where a typical line has none.
  void find_body() {
    const Cells typical = cells_of(body_[body_.size() * 3 / 4].text);
    const auto is_above = [&](const Cells& cells) {
      if (cells.size() + 1 == typical.size() && counts_from(0, cells) && typical.size() > 2)
        return true;
      if (cells.size() == typical.size() && cells.size() > 1 && cells[0].empty() &&
          !typical[0].empty())
        return true;
      for (std::size_t k = 0; k < cells.size(); ++k) {
        if (is_word(cells[k]) && k < typical.size() && is_number(typical[k])) return true;
      }
      // A label as in the rows below, with its value missing.
      if (!above_.empty() && cells_of(above_.back().text).size() == typical.size() &&
          typical.size() > 1 && is_word(typical[0]) && !cells.empty() && is_word(cells[0]) &&
          std::all_of(cells.begin() + 1, cells.end(), is_missing_value))
        return false;
      const bool gives_units =
          !above_.empty() && cells.size() > 1 && !std::ranges::all_of(cells, is_missing_value);
      return (gives_units || std::ranges::any_of(cells, is_word)) &&
             std::ranges::none_of(cells, is_number);
    };
    for (; !body_.empty(); body_ = body_.subspan(1)) {
      const std::string_view line = trim(body_[0].text);
      // MATLAB prints a common factor above a matrix.
      if (const auto factor = line.ends_with(" *")
                                  ? parse_number(line.substr(0, line.size() - 2), '.')
                                  : std::nullopt) {
        scale_ = *factor;
      } else if (is_above(cells_of(body_[0].text))) {
        above_.push_back(body_[0]);
      } else {
        break;
      }
    }
    if (body_.empty())
      throw Error(fmt::format("line {}: expected numbers, not '{}'", table_.lines.back().number,
                              table_.lines.back().text.substr(0, 40)));
    if (above_.empty() && table_.separator == '\t') table_.separator = ' ';
    const bool could_be_one_column =
        table_.separator == ',' && std::ranges::all_of(body_, [](const TableLine& line) {
          return !trim(line.text).ends_with(',') && parse_number(line.text, ',');
        });
    if (!could_be_one_column) return;
    const auto is_whole = [](const TableLine& line) { return line.text.find(',') == kNowhere; };
    if (above_.empty() ? std::ranges::any_of(body_, is_whole) : is_whole(above_.back())) {
      table_.separator = ';';
    } else {
      array_.doubts.decimal_commas = above_.empty();
    }
  }

  /// Of the lines above that are as wide as the table, the first is the header, and the rest are
  /// units.
  void find_header() {
    for (const TableLine& line : body_.first(std::min<std::size_t>(body_.size(), 100)))
      width_ = std::max(width_, cells_of(line.text).size());
    const auto names_x = [](const Cells& cells) {
      return std::ranges::count(cells, "x", plain_name) > 0;
    };
    Cells header;
    for (const TableLine& line : above_) {
      Cells cells = cells_of(line.text);
      if (cells.size() + 1 == width_ && &line == &above_.back() &&
          (has_row_labels() || (cells.size() > 1 && names_x(cells))))
        cells.insert(cells.begin(), "");
      const bool is_title =
          cells.size() < width_ || (table_.separator == ' ' && cells.size() > width_);
      if (!is_title &&
          (header.empty() || ((table_.separator == ' ' || cells.size() == 1) && !names_x(header))))
        header = cells;
    }
    if (above_.size() > 1 && !header.empty() && may_be_row(above_.back(), header))
      array_.remarks.push_back(
          fmt::format("line {} was taken for part of the header; if it is a row, mend its values",
                      above_.back().number));
    if (const Cells remark = cells_of(table_.remark);
        above_.empty() && remark.size() == width_ && width_ > 1 &&
        std::ranges::all_of(remark, is_word) && (names_x(remark) || table_.separator != ' '))
      header = remark;
    if (!above_.empty()) require_no_row_of_values(above_.back());
    width_ = std::max(width_, header.size());
    has_header_ = !header.empty();
    const bool is_pivot = header.size() > 2 && numbers_its_columns(header);
    const std::string first = has_header_ ? plain_name(header[0]) : "";
    has_labels_ = has_header_ && width_ > 1 &&
                  (header[0].empty() || is_pivot || first == "index" || first == "id" ||
                   first.starts_with("unnamed"));

    array_.columns.resize(width_ - (has_labels_ ? 1 : 0));
    for (std::size_t k = 0; k < array_.columns.size() && has_header_; ++k)
      array_.columns[k].name = plain_name(header[k + (has_labels_ ? 1 : 0)]);
    array_.has_words =
        above_.size() > (has_header_ ? 1 : 0) ||
        std::ranges::any_of(array_.columns,
                            [](const auto& column) { return !column.name.empty(); }) ||
        (has_labels_ && !header[0].empty());
    array_.doubts.first_row_counts =
        !has_header_ && body_.size() > 1 && counts_from(0, cells_of(body_[0].text));
  }

  /// Units stand in brackets or hold a slash. Other words below the header may be wrong values.
  bool may_be_row(const TableLine& line, const Cells& header) const {
    const Cells cells = cells_of(line.text);
    return cells != header && cells.size() == width_ && line.text.find_first_of("[(/") == kNowhere;
  }

  /// After the name of the row labels.
  static bool numbers_its_columns(std::span<const std::string_view> header) {
    return counts_from(0, header) || counts_from(0, header.subspan(1)) ||
           counts_from(1, header.subspan(1));
  }

  /// The first row must not pass for a header because one of its cells is mistyped or empty.
  void require_no_row_of_values(const TableLine& line) const {
    const Cells cells = cells_of(line.text);
    const bool ends_in_number = above_.size() > 1 && width_ == 1 &&
                                is_number(cells.back().substr(cells.back().rfind(' ') + 1));
    const bool has_numbers = width_ > 1 && cells.size() + 1 >= width_ &&
                             2 * std::ranges::count_if(cells, is_number) >= std::ssize(cells);
    if (ends_in_number || (has_numbers && !numbers_its_columns(cells)))
      throw Error(
          fmt::format("line {}: '{}' may be a header, or a row with a wrong or missing value; mend "
                      "or remove it",
                      line.number, line.text.substr(0, 60)));
  }

  /// R writes row labels without a name above them: in quotes, or counting.
  bool has_row_labels() const {
    const Cells last = cells_of(body_.back().text);
    const std::size_t rows = body_.size();
    return trim(body_[0].text).starts_with('"') != trim(body_[0].text).ends_with('"') ||
           (!last.empty() &&
            (last[0] == std::to_string(rows) || last[0] == std::to_string(rows - 1)) &&
            (cells_of(body_[0].text)[0] == "0" || cells_of(body_[0].text)[0] == "1"));
  }

  void find_decimal_mark() {
    std::optional<std::pair<std::size_t, std::string_view>> doubtful;
    bool has_point = false;
    Cells cells;
    for (const TableLine& line : body_) {
      if (line.text.find(table_.separator == ',' ? '"' : ',') == kNowhere &&
          (has_point || line.text.find('.') == kNowhere))
        continue;
      split_cells(line.text, table_.separator, cells);
      for (const std::string_view cell : cells) {
        if (cell.find_first_of(",.") == kNowhere) continue;
        const bool by_point = parse_number(cell, '.').has_value();
        const bool by_comma = parse_number(cell, ',').has_value();
        if (by_comma && !by_point) {
          mark_ = ',';
          return;
        }
        has_point = has_point || (by_point && !by_comma);
        if (by_point && by_comma && cell.find(',') != kNowhere && !doubtful)
          doubtful = {line.number, cell};
      }
    }
    if (!doubtful || has_point) return;
    if (table_.separator != ';')
      throw Error(
          fmt::format("line {}: the comma in '{}' may mark decimals or thousands; save the numbers "
                      "with a decimal point",
                      doubtful->first, doubtful->second));
    mark_ = ',';
  }

  void read_body() {
    Cells cells;
    std::optional<double> label;
    for (const TableLine& line : body_) {
      split_cells(line.text, table_.separator, cells);
      if (cells.size() != width_ && !has_header_) return read_ragged(line, cells.size());
      if (cells.size() > width_)
        throw Error(fmt::format("line {} has {} cells, but the header has {}", line.number,
                                cells.size(), width_));
      cells.resize(width_);
      if (has_labels_) {
        const auto before = std::exchange(label, parse_number(cells[0], mark_));
        array_.doubts.shuffled = array_.doubts.shuffled || (before && label && *label <= *before);
      }
      const std::size_t first = has_labels_ ? 1 : 0;
      for (std::size_t k = first; k < width_; ++k)
        add_cell(cells[k], line, k, array_.columns[k - first]);
    }
    array_.shape = {std::ssize(body_), std::ssize(array_.columns)};
  }

  /// Numbers that fill lines of any length are one vector.
  void read_ragged(const TableLine& odd, std::size_t length) {
    array_.doubts = {.ragged = fmt::format("line {} has {} numbers, but another has {}", odd.number,
                                           length, width_)};
    array_.columns.assign(1, {});
    array_.values.clear();
    for (const TableLine& line : body_) {
      const Cells cells = cells_of(line.text);
      for (std::size_t k = 0; k < cells.size(); ++k) add_cell(cells[k], line, k, array_.columns[0]);
    }
    array_.shape = {std::ssize(array_.values), 1};
  }

  void add_cell(std::string_view cell, const TableLine& line, std::size_t place,
                StoredArray::Column& column) {
    auto value = parse_number(cell, mark_);
    if (!value && mark_ == ',') value = parse_number(cell, '.');
    array_.values.push_back(scale_ * value.value_or(NAN));
    column.has_numbers = column.has_numbers || value;
    column.has_gaps = column.has_gaps || (!value && !cell.empty() && is_missing_value(cell));
    if (std::isfinite(array_.values.back()) || !column.fault.empty()) return;
    column.fault = cell.empty()
                       ? fmt::format("line {}: column {} has no value", line.number, place + 1)
                       : fmt::format("line {}: '{}' in column {} is not a finite number",
                                     line.number, cell.substr(0, 40), place + 1);
  }

  TableLines table_;
  std::vector<TableLine> above_;
  std::span<const TableLine> body_;
  std::size_t width_ = 0;
  bool has_header_ = false;
  bool has_labels_ = false;
  char mark_ = '.';
  double scale_ = 1;
  StoredArray array_;
};

}  // namespace

StoredArray parse_text_table(std::string_view text) { return TableReader(text).read(); }

}  // namespace modegrid::io
