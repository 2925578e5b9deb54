/// Method files and study files, both in format version 1.
#pragma once

#include "modegrid/options/options.hpp"

namespace modegrid::analysis {

Options parse_method_file(std::string_view text);
std::string write_method_file(const Options& method);

struct StudyCell {
  std::string command;
  /// The cell's options over its table's and its study's.
  Options options;
  /// The key of the command's result.
  std::string quantity;
  /// As printed, since its digits say how precise it is; empty if nothing was published.
  std::string published;
  std::string label;
  bool slow = false;
};

struct StudyTable {
  std::string name;
  std::string title;
  std::vector<StudyCell> cells = {};
};

struct Study {
  std::string source;
  /// A cell agrees within this many units of the last printed digit, or within `agree_absolute`.
  double agree_units = 0.5;
  double agree_absolute = 0;
  /// It is close within either of these; a count is close within one, or 2%.
  double close_absolute = 0;
  double close_relative = 0.15;
  std::vector<StudyTable> tables = {};
};

Study parse_study(std::string_view text);

/// The studies that the program carries: each name with its file's text.
const std::vector<std::pair<std::string, std::string_view>>& built_in_studies();

}  // namespace modegrid::analysis
