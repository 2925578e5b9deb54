#include "modegrid/commands/landscape.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/core.h>

#include "modegrid/base/parallel.hpp"

namespace modegrid::analysis {

Figure landscape(const Search& search, const std::vector<double>& best) {
  const Objective factor = objective_of(search);
  const auto range = [&](int k) { return std::array{search.vary[k].low, search.vary[k].high}; };
  const bool flat = best.size() == 1;
  const int count = flat ? 200 : 48;
  const double least = factor(best);
  Image image{"rho (cut off above)", count, flat ? 1 : count, range(0), range(flat ? 0 : 1)};
  image.values.resize(Index{image.width} * image.height);
  const auto point_at = [&](Index i) {
    std::vector<double> point = best;
    const Offset pixel = unflatten(i, {count, count, 1, 1});
    for (int k = 0; k < (flat ? 1 : 2); ++k)
      point[k] = std::lerp(search.vary[k].low, search.vary[k].high, pixel[k] / (count - 1.0));
    return point;
  };
  parallel_for(std::ssize(image.values), [&](Index i, int) {
    image.values[i] = std::min(factor(point_at(i)), std::max(1.0, 2 * least));
  });
  Panel panel{fmt::format("The least factor is {:.4g}", least), search.vary[0].name,
              flat ? image.label : search.vary[1].name};
  if (flat) {
    Series& curve = panel.series.emplace_back(Series{"", Series::Style::line});
    for (Index i = 0; i < count; ++i) curve.points.push_back({point_at(i)[0], image.values[i]});
  } else {
    panel.image = image;
  }
  panel.series.push_back({"best", Series::Style::marker, {{best[0], flat ? least : best[1]}}});
  return {panel};
}

}  // namespace modegrid::analysis
