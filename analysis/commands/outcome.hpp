/// What a command produces. Nothing here prints or draws.
#pragma once

#include <functional>

#include "modegrid/output/page.hpp"

namespace modegrid::analysis {

struct Outcome {
  io::Table table;
  std::vector<std::string> warnings = {};
  /// False if it did not converge, or the check disagrees.
  bool succeeded = true;
  /// By the option that names the file; each is computed only if it is wanted.
  std::vector<std::pair<std::string, std::function<Figure()>>> figures = {};
  /// Run after the table is shown, so that a file that cannot be written loses no numbers.
  std::vector<std::function<void()>> file_writers = {};
  /// Goes to `--output`.
  std::optional<Page> page = {};
};

/// Receives a line of status during long work, and returns false to ask for a stop.
using Progress = std::function<bool(const std::string& status)>;

}  // namespace modegrid::analysis
