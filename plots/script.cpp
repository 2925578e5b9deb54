#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "modegrid/plots/draw.hpp"

namespace modegrid::plots {
namespace {

using analysis::Image;
using analysis::Panel;
using analysis::Series;

/// In single quotes gnuplot runs no backticks and expands no macros.
std::string quoted(const std::string& text) {
  std::string result = "'";
  for (const char c : text)
    result += c == '\'' ? std::string("''")
                        : std::string(1, static_cast<unsigned char>(c) < ' ' ? ' ' : c);
  return result + "'";
}

std::string style_of(const Series& series, std::size_t index) {
  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  constexpr std::array kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                "#e69f00", "#56b4e9", "#000000"};
  const std::string colour = fmt::format("lc rgb '{}'", kColours[index % kColours.size()]);
  switch (series.style) {
    case Series::Style::line:
      return "lines lw 2 " + colour;
    case Series::Style::dashed:
      return "lines lw 2 dt 2 " + colour;
    case Series::Style::dots:
      return "points pt 7 ps 0.3 " + colour;
    case Series::Style::points:
      return fmt::format("points pt {} ps 0.8 {}", std::array{7, 9, 5}[index % 3], colour);
    case Series::Style::marked_line:
      return "linespoints lw 1.5 pt 7 ps 0.6 " + colour;
    case Series::Style::outline:
      return "lines lw 2.5 lc rgb '#f0508c'";
    default:
      return "points pt 2 ps 2 lw 3 lc rgb '#e8202a'";
  }
}

std::string number(double value) {
  return std::isfinite(value) ? fmt::format("{:.7g}", value) : "NaN";
}

/// Defines the data and ranges of an image, and returns its plot clauses.
std::string prepare_image(const Image& image, std::string& script) {
  const double dx = (image.x[1] - image.x[0]) / (image.width - 1);
  const double dy = (image.y[1] - image.y[0]) / (image.height - 1);
  script += "$image << END\n";
  for (std::size_t i = 0; i < image.values.size(); ++i)
    script += number(image.values[i]) + ((i + 1) % image.width == 0 ? "\n" : " ");
  script += fmt::format(
      "END\nset xrange [{}:{}]\nset yrange [{}:{}]\nset cblabel {}\nset tics out nomirror\n",
      image.x[0] - dx / 2, image.x[1] + dx / 2, image.y[0] - dy / 2, image.y[1] + dy / 2,
      quoted(image.label));
  script +=
      "set palette defined (0 '#440154', 1 '#472d7b', 2 '#3b528b', 3 '#2c728e', 4 '#21918c', 5 "
      "'#28ae80', 6 '#5ec962', 7 '#addc30', 8 '#fde725')\n";
  // Gnuplot cannot scale the colours of a constant.
  double least = NAN;
  double most = NAN;
  for (const double value : image.values)
    std::tie(least, most) = std::pair(std::fmin(least, value), std::fmax(most, value));
  if (most - least <= 1e-6 * std::abs(most))
    script += fmt::format("set cbrange [{}:{}]\n", most == 0 ? -1 : most - std::abs(most),
                          most == 0 ? 1 : most + std::abs(most));
  else if (least < 0 && -least < 1e-6 * most)
    script += "set cbrange [0:*]\n";
  const std::string source = fmt::format("$image matrix using ({} + $1*{}):({} + $2*{}):3",
                                         image.x[0], dx, image.y[0], dy);
  if (image.contours.empty()) return source + " with image notitle";
  script += fmt::format(
      "set contour base\nunset surface\nset cntrparam levels discrete {}\nset table "
      "$contours\nsplot {} with lines\nunset table\n",
      fmt::join(image.contours, ","), source);
  return source + " with image notitle, $contours using 1:2 with lines lc rgb 'white' notitle";
}

std::string panel_script(const Panel& panel) {
  std::string script =
      fmt::format("reset\nset title {}\nset xlabel {}\nset ylabel {}\nset key below height 1\n",
                  quoted(panel.title), quoted(panel.x_label), quoted(panel.y_label));
  if (panel.log_x) script += "set logscale x\nset format x '%g'\n";
  if (panel.log_y) script += "set logscale y\nset format y '%g'\n";
  if (panel.equal_scales) script += "set size ratio -1\n";
  std::vector<std::string> clauses;
  if (panel.image) {
    clauses.push_back(prepare_image(*panel.image, script));
  } else {
    script += "set grid lc rgb '#c0c0c0'\n";
  }
  for (std::size_t k = 0; k < panel.series.size(); ++k) {
    const Series& series = panel.series[k];
    if (series.points.empty()) continue;
    script += fmt::format("$series{} << END\n", k);
    for (const auto& [x, y] : series.points)
      script += std::isnan(x) ? "\n" : fmt::format("{} {}\n", number(x), number(y));
    script += "END\n";
    clauses.push_back(
        fmt::format("$series{} with {} title {}", k, style_of(series, k), quoted(series.label)));
  }
  return script + (clauses.empty() ? "unset logscale\nunset key\nplot [0:1][0:1] -1\n"
                                   : fmt::format("plot {}\n", fmt::join(clauses, ", ")));
}

}  // namespace

std::string script_for(const analysis::Figure& figure, const std::string& format, int font_size) {
  const std::size_t columns = std::min<std::size_t>(figure.size(), figure.size() == 4 ? 2 : 3);
  const std::size_t rows = (figure.size() + columns - 1) / columns;
  const std::size_t width = columns * (columns == 1 ? 760 : 640);
  const std::size_t height = rows * 600;
  const std::string terminal =
      format == "pdf" ? fmt::format("pdfcairo size {}cm,{}cm", width / 40, height / 40)
                      : fmt::format("{} size {},{} background 'white'",
                                    format == "png" ? "pngcairo" : "svg dynamic", width, height);
  std::string script = fmt::format(
      "set encoding utf8\nset terminal {} noenhanced font 'sans,{}'\nset multiplot layout {},{}\n",
      terminal, font_size, rows, columns);
  for (const Panel& panel : figure) script += panel_script(panel);
  return script + "unset multiplot\n";
}

}  // namespace modegrid::plots
