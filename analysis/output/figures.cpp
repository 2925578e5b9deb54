#include "modegrid/output/figures.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <vector>

#include <fmt/core.h>
#include <fmt/format.h>

#include "modegrid/fourier/symbols/sweep_symbol.hpp"

namespace modegrid::analysis {

using fourier::kPi;
using Style = Series::Style;

namespace {

/// An image has even pixels, so each shows the point of a stretched axis that is nearest to it.
std::vector<int> nearest_to_even_steps(const std::vector<double>& points) {
  constexpr int kPixels = 400;
  std::vector<int> nearest;
  for (int pixel = 0, i = 0; pixel < kPixels; ++pixel) {
    const double at = std::lerp(points.front(), points.back(), pixel / (kPixels - 1.0));
    while (i + 1 < std::ssize(points) && points[i] + points[i + 1] < 2 * at) ++i;
    nearest.push_back(i);
  }
  return nearest;
}

}  // namespace

Panel amplification_panel(const fourier::Operator& a, const Smoother& smoother,
                          const Offset& coarsening, int sweeps, const fourier::Frequency& worst) {
  const fourier::SweepSymbol sweep(a, smoother);
  return amplification_panel(
      {smoother.name, a.stencil.dim(), volume(sweep.period()) > 16 ? 48 : 192,
       [&](const fourier::Frequency& theta) {
         return fourier::amplification(sweep, theta, coarsening, sweeps);
       }},
      coarsening, worst);
}

Panel amplification_panel(const Amplification& sweep, const Offset& coarsening,
                          const fourier::Frequency& worst) {
  const int dim = sweep.dim;
  const int pixels = sweep.pixels;
  const auto at = [&](int i) { return (2.0 * i + 1) / pixels - 1; };
  const auto factor = [&](double t1, double t2) {
    return sweep.factor({t1 * kPi, t2 * kPi, worst[2]});
  };
  Panel panel{sweep.name + (dim == 3 ? fmt::format(" at θ₃ = {:.3g} π", worst[2] / kPi) : ""),
              "θ₁ / π", dim == 1 ? "amplification factor" : "θ₂ / π"};
  const double x = 1.0 / coarsening[0];
  const double y = 1.0 / coarsening[1];
  if (dim == 1) {
    panel.series = {{"", Style::line},
                    {"edges of the rough region",
                     Style::dashed,
                     {{-x, 0}, {-x, 1}, {NAN, NAN}, {x, 0}, {x, 1}}},
                    {"worst", Style::marker, {{worst[0] / kPi, factor(worst[0] / kPi, 0)}}}};
    for (int i = 0; i < pixels; ++i) panel.series[0].points.push_back({at(i), factor(at(i), 0)});
    if (std::ranges::any_of(panel.series[0].points, [](const auto& point) { return point[1] > 1; }))
      panel.series.push_back({"growth above", Style::dashed, {{-1, 1}, {1, 1}}});
    return panel;
  }
  Image image{
      "amplification factor", pixels, pixels, {at(0), at(pixels - 1)}, {at(0), at(pixels - 1)}};
  for_each_point(Offset::cube(2, pixels),
                 [&](const Offset& p) { image.values.push_back(factor(at(p[0]), at(p[1]))); });
  if (std::ranges::max(image.values) > 1) {
    image.contours = {1};
    image.label += " (white: 1)";
  }
  panel.image = image;
  panel.equal_scales = true;
  if (sweep.coarsens_red_black) {
    panel.series.push_back(
        {"rough outside", Style::outline, {{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, 0}}});
  } else if (!fourier::is_rough({0, 0, worst[2]}, coarsening)) {
    panel.series.push_back(
        {"rough outside", Style::outline, {{-x, -y}, {x, -y}, {x, y}, {-x, y}, {-x, -y}}});
  }
  panel.series.push_back({"worst frequency", Style::marker, {{worst[0] / kPi, worst[1] / kPi}}});
  return panel;
}

Panel spectrum_panel(const std::string& title, const std::vector<fourier::Complex>& spectrum,
                     double centre, double radius) {
  Panel panel{
      title,
      "real part",
      "imaginary part",
      {{"eigenvalues", Style::dots}, {fmt::format("radius {:.4g}", radius), Style::dashed}}};
  panel.equal_scales = true;
  // One dot for each spot that the eye can tell apart, which also bounds the size of a page.
  std::set<std::array<long, 2>> drawn;
  const double spot = std::max(radius, 1e-12) / 70;
  for (const auto& z : spectrum) {
    if (drawn.insert({std::lround(z.real() / spot), std::lround(z.imag() / spot)}).second)
      panel.series[0].points.push_back({z.real(), z.imag()});
  }
  for (int degree = 0; degree <= 360; degree += 3)
    panel.series[1].points.push_back(
        {centre + radius * std::cos(degree * kPi / 180), radius * std::sin(degree * kPi / 180)});
  return panel;
}

Panel history_panel(const std::vector<std::pair<std::string, std::vector<double>>>& histories,
                    std::optional<double> predicted) {
  Panel panel{"Convergence", "cycle", "relative residual"};
  panel.log_y = true;
  for (const auto& [label, values] : histories) {
    Series& series = panel.series.emplace_back(
        Series{label, values.size() > 100 ? Style::line : Style::marked_line});
    for (std::size_t k = 0; k < values.size() && values[k] > 0 && std::isfinite(values[k]); ++k)
      series.points.push_back({static_cast<double>(k), values[k]});
  }
  if (predicted && *predicted > 0 && !panel.series[0].points.empty()) {
    const auto [cycles, last] = panel.series[0].points.back();
    panel.series.push_back({fmt::format("predicted slope, {:.4g}", *predicted),
                            Style::dashed,
                            {{0, last / std::pow(*predicted, cycles)}, {cycles, last}}});
  }
  return panel;
}

Panel field_panel(const std::string& label, const Grid& grid, const Placement& placement,
                  std::span<const double> values) {
  const Offset step =
      (grid.size - kUnitBox) / Offset{grid.dim == 1 ? 4000 : 400, 400, 1, 1} + kUnitBox;
  const Offset count = (grid.size - kUnitBox) / step + kUnitBox;
  const int plane = grid.size[2] / 2;
  Panel panel{
      grid.dim == 3 ? fmt::format("{} at z = {:g}", label, placement.coordinate(2, plane)) : label,
      "x", "y"};
  const bool is_image = count[0] > 1 && count[1] > 1;
  std::array<std::vector<int>, 2> shown;
  for (const int axis : {0, 1}) {
    for (int i = 0; i < count[axis]; ++i) shown[axis].push_back(i * step[axis]);
    if (is_image && !placement.stretched[axis].empty())
      shown[axis] = nearest_to_even_steps(placement.stretched[axis]);
  }
  const auto ends = [&](int axis) {
    return std::array{placement.coordinate(axis, 0),
                      placement.coordinate(axis, shown[axis].back())};
  };
  // The title names the field, and a label on the colour bar would run into the next panel.
  Image image{"", static_cast<int>(shown[0].size()), static_cast<int>(shown[1].size()), ends(0),
              ends(1)};
  for (const int y : shown[1]) {
    for (const int x : shown[0]) image.values.push_back(values[flatten({x, y, plane}, grid.size)]);
  }
  if (is_image) {
    panel.image = image;
    const double aspect = (image.x[1] - image.x[0]) / (image.y[1] - image.y[0]);
    panel.equal_scales = aspect > 0.2 && aspect < 5;
    return panel;
  }
  const int axis = count[0] > 1 ? 0 : 1;
  panel = {label, axis == 0 ? "x" : "y", label, {{"", Style::line}}};
  for (int i = 0; i < count[axis]; ++i)
    panel.series[0].points.push_back({placement.coordinate(axis, i * step[axis]), image.values[i]});
  return panel;
}

}  // namespace modegrid::analysis
