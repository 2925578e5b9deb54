/// A report as content. `plots` turns it into HTML.
#pragma once

#include "modegrid/output/figure.hpp"
#include "modegrid/output/table.hpp"

namespace modegrid::analysis {

/// How a statement or a row should strike the reader.
enum class Tone { plain, good, doubtful, bad };

struct PageTable {
  std::string caption;
  std::vector<io::Row> rows;
  /// One for each row, or none.
  std::vector<Tone> tones = {};
  bool has_header = true;
  /// Shows only its caption until the reader opens it.
  bool folded = false;
};

struct Section {
  std::string heading;
  std::vector<std::string> paragraphs = {};
  std::vector<PageTable> tables = {};
  Figure figure = {};
};

struct Page {
  std::string title;
  std::string verdict;
  Tone tone = Tone::plain;
  /// The command line that makes the page.
  std::string command;
  std::vector<Section> sections = {};
};

/// Throws unless the path ends in html.
void require_page_format(const std::string& path);

}  // namespace modegrid::analysis
