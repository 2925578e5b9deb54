/// A figure as data. `plots` draws it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace modegrid::analysis {

struct Series {
  enum class Style { line, dashed, dots, marked_line, outline, points, marker };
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

}  // namespace modegrid::analysis
