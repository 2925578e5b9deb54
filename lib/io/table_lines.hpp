#pragma once

#include <string_view>
#include <vector>

/// Splits the text of a table into lines and cells.

namespace modegrid::io {

struct TableLine {
  std::size_t number;
  std::string_view text;
};

struct TableLines {
  /// Without remarks and empty lines.
  std::vector<TableLine> lines;
  /// The empty lines. Some hold separators or quotes.
  std::vector<TableLine> empty;
  /// The last remark above them, which is where NumPy puts a header.
  std::string_view remark;
  /// A space stands for any white space.
  char separator = ' ';
};

TableLines lines_of_table(std::string_view text);

/// Trimmed and without their quotes; empty cells at the end are left out.
void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells);

}  // namespace modegrid::io
