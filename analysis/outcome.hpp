/// What a command produces. Nothing here prints or draws.
#pragma once

#include <functional>

#include "modegrid/io/table.hpp"

namespace modegrid::analysis {

struct Series {
  enum class Style { line, dashed, dots, marked_line, outline, marker };
  std::string label;
  Style style;
  std::vector<std::array<double, 2>> points = {};
};

/// Values on evenly spaced points, with x fastest.
struct Image {
  std::string label;
  int width = 0;
  int height = 0;
  /// The first and the last point on each axis.
  std::array<double, 2> x{};
  std::array<double, 2> y{};
  std::vector<double> values = {};
  std::vector<double> contours = {};
};

struct Panel {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series = {};
  std::optional<Image> image = {};
  bool log_x = false;
  bool log_y = false;
  bool equal_scales = false;
};

/// Panels side by side.
using Figure = std::vector<Panel>;

struct Outcome {
  io::Table table;
  std::vector<std::string> warnings = {};
  /// False if it did not converge, or the check disagrees.
  bool succeeded = true;
  /// By the option that names the file; each is computed only if it is wanted.
  std::vector<std::pair<std::string, std::function<Figure()>>> figures = {};
  /// Run after the table is shown, so that a file that cannot be written loses no numbers.
  std::vector<std::function<void()>> file_writers = {};
};

/// Receives a line of status during long work, and returns false to ask for a stop.
using Progress = std::function<bool(const std::string& status)>;

}  // namespace modegrid::analysis
