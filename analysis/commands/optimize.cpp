#include <fmt/core.h>

#include <cmath>
#include <regex>

#include "modegrid/base/parallel.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/minimise.hpp"

namespace modegrid::analysis {
namespace {

/// Stands for the factor where the method breaks down.
constexpr double kUnusable = 1e30;

struct Search {
  std::vector<std::string> names;
  std::vector<std::array<double, 2>> box;
};

Search read_search(const Options& options) {
  Search search;
  for (const std::string& text : options.all("vary")) {
    const auto [name, range] = split_assignment(text, "vary");
    const auto ends = split_outside_brackets(range, ":");
    if (ends.size() != 2)
      throw Error(fmt::format("--vary {}: expected LO:HI, not '{}'", name, range));
    search.names.push_back(name);
    search.box.push_back(
        {evaluate_text(ends[0], {}, "--vary"), evaluate_text(ends[1], {}, "--vary")});
    if (!(search.box.back()[0] < search.box.back()[1]))
      throw Error(fmt::format("--vary {}: LO must be below HI", name));
  }
  if (search.names.empty()) throw Error("name at least one parameter with --vary NAME=LO:HI");
  return search;
}

/// The text with values in place of the varied names, but not of argument names.
std::string pasteable(std::string text, const Search& search, const std::vector<double>& best) {
  for (std::size_t k = 0; k < best.size(); ++k) {
    const std::string value = fmt::format("{:.8g}", best[k]);
    text = std::regex_replace(text, std::regex("\\b" + search.names[k] + R"(\b(?!\s*[=(]))"),
                              best[k] < 0 ? "(" + value + ")" : value);
  }
  return text;
}

/// The factor against the first one or two parameters, with the others at their best.
Figure landscape(const Objective& factor, const Search& search, const std::vector<double>& best) {
  const bool flat = best.size() == 1;
  const int count = flat ? 200 : 48;
  const double least = factor(best);
  Image image{"rho (cut off above)", count, flat ? 1 : count, search.box[0],
              search.box[flat ? 0 : 1]};
  image.values.resize(Index{image.width} * image.height);
  const auto point_at = [&](Index i) {
    std::vector<double> point = best;
    const Offset pixel = unflatten(i, {count, count, 1, 1});
    for (int k = 0; k < (flat ? 1 : 2); ++k)
      point[k] = std::lerp(search.box[k][0], search.box[k][1], pixel[k] / (count - 1.0));
    return point;
  };
  parallel_for(std::ssize(image.values), [&](Index i, int) {
    image.values[i] = std::min(factor(point_at(i)), std::max(1.0, 2 * least));
  });
  Panel panel{fmt::format("The least factor is {:.4g}", least), search.names[0],
              flat ? image.label : search.names[1]};
  if (flat) {
    Series& curve = panel.series.emplace_back(Series{"", Series::Style::line});
    for (Index i = 0; i < count; ++i) curve.points.push_back({point_at(i)[0], image.values[i]});
  } else {
    panel.image = image;
  }
  panel.series.push_back({"best", Series::Style::marker, {{best[0], flat ? least : best[1]}}});
  return {panel};
}

}  // namespace

Outcome optimize(const Options& given, const Progress& /*progress*/) {
  const Options options = expand_method(given.over({{"levels", "2"}}));
  const Search search = read_search(options);
  const symbolic::Operator formulas = read_analysed_operator(options);
  const bool whole_cycle =
      index_of_choice("objective", options.text("objective", "smoothing")) == 1;
  const auto setting_at = [=](const std::vector<double>& point, Parameters values) {
    for (std::size_t k = 0; k < point.size(); ++k) values[search.names[k]] = point[k];
    return Setting(formulas, options, values);
  };
  const Objective worst_factor = [=, cases = combinations(read_ranges(options, "worst"))](
                                     const std::vector<double>& point) {
    double worst = 0;
    for (const Parameters& values : cases) {
      const Setting s = setting_at(point, values);
      const auto value_of = [](const auto& factors) {
        return factors.rho_sup.value_or(factors.rho);
      };
      worst =
          std::max(worst, whole_cycle ? value_of(fourier::cycle_factors(s.a, s.method, s.sampling))
                                      : value_of(s.smoothing()));
    }
    return worst;
  };
  // An error at some points only rules them out; one at the best point is reported below.
  const Objective factor = [worst_factor](const std::vector<double>& point) {
    try {
      return worst_factor(point);
    } catch (const Error&) {
      return kUnusable;
    }
  };
  const std::vector<double> best = minimise(factor, search.box);

  Outcome outcome{{}};
  io::Row& row = outcome.table.rows.emplace_back();
  for (std::size_t k = 0; k < best.size(); ++k) {
    row.set(search.names[k], best[k]);
    const auto [low, high] = search.box[k];
    if (std::min(best[k] - low, high - best[k]) < 1e-6 * (high - low))
      outcome.warnings.push_back(
          fmt::format("the best {} lies at an end of its range", search.names[k]));
  }
  row.set("rho", worst_factor(best));
  const Setting s = setting_at(best, first_case(options).second);
  row.set("smoother", pasteable(s.options.text("smoother"), search, best));
  if (options.has("post-smoother"))
    row.set("post_smoother", pasteable(options.text("post-smoother"), search, best));
  outcome.table.settings =
      s.model.settings(options).set("objective", options.text("objective", "smoothing"));
  if (whole_cycle) outcome.table.settings.append(method_settings(s.options));
  outcome.figures.emplace_back("plot", [=] { return landscape(factor, search, best); });
  return outcome;
}

}  // namespace modegrid::analysis
