#include "modegrid/commands/searches.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/core.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/commands/cases.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/request_options.hpp"

namespace modegrid::analysis {

Search read_search(const Options& options, const std::function<Trial(const Parameters&)>& trial) {
  const std::string word = options.text("objective", "smoothing");
  const std::size_t objective = index_of_choice("objective", word == "rho" ? "predict" : word);
  if (objective > 1) throw Error(fmt::format("--objective {} needs a --formula", word));
  return {read_bounds(options),
          trial,
          static_cast<Search::Objective>(objective),
          combinations(read_ranges(options, "worst")),
          read_frequencies(options),
          options.has("time-limit") ? options.number("time-limit", 0) : INFINITY};
}

Outcome outcome_of(const Optimum& optimum, const Minimax& search, const std::string& key) {
  Outcome outcome{{"optimize"}, optimum.warnings};
  io::Row& row = outcome.table.rows.emplace_back();
  std::vector<double> best;
  for (const Search::Bounds& bound : search.vary)
    row.set(bound.name, best.emplace_back(optimum.values.at(bound.name)));
  row.set(key, optimum.rho);
  if (optimum.rho_fine) row.set(key + "_fine", *optimum.rho_fine);
  if (!optimum.finished) row.set("finished", false);
  outcome.figures.emplace_back("plot", [=] { return landscape(search, best, key); });
  return outcome;
}

Figure landscape(const Minimax& search, const std::vector<double>& best, const std::string& key) {
  const Objective factor = objective_of(search);
  const auto range = [&](int k) { return std::array{search.vary[k].low, search.vary[k].high}; };
  const bool flat = best.size() == 1;
  const int count = flat ? 200 : 48;
  const double least = factor(best);
  Image image{key + " (cut off above)", count, flat ? 1 : count, range(0), range(flat ? 0 : 1)};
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
  Panel panel{fmt::format("The least {} is {:.4g}", key == "rho" ? "factor" : key, least),
              search.vary[0].name, flat ? image.label : search.vary[1].name};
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
