#include "modegrid/commands/cases.hpp"

#include <cmath>
#include <string>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/base/read_double.hpp"
#include "modegrid/base/text.hpp"

namespace modegrid::analysis {
namespace {

constexpr double kMaxRows = 1e6;

void require_row_limit(double rows) {
  if (!(rows <= kMaxRows))
    throw Error(fmt::format("the table would need {:.3g} rows, past the limit of a million", rows));
}

double count_of(const std::vector<Range>& ranges) {
  double count = 1;
  for (const Range& range : ranges) count *= static_cast<double>(range.values.size());
  return count;
}

std::string describe(const Parameters& values) {
  std::vector<std::string> parts;
  for (const auto& [name, value] : values) parts.push_back(fmt::format("{}={:g}", name, value));
  return fmt::format("{}", fmt::join(parts, ", "));
}

/// Keeps the worst of the cases that it is shown, in order. A breakdown is worse than any number.
class Worst {
 public:
  void offer(const io::Row& row, const Parameters& where, const std::vector<std::string>& factors) {
    for (const std::string& key : factors) {
      const io::Value* value = row.find(key);
      if (value == nullptr) continue;
      const double size = row.number(key).value_or(INFINITY);
      if (kept_.contains(key) && !(size > kept_[key].size * (1 + 1e-9))) continue;
      kept_[key] = {size, *value, where};
      if (key == factors[0]) rest_ = row;
    }
  }

  io::Row row(const std::vector<std::string>& factors) const {
    io::Row result;
    for (const auto& [key, value] : rest_) {
      const auto found = kept_.find(key);
      result.set(key, found == kept_.end() ? value : found->second.value);
      if (found == kept_.end()) continue;
      for (const auto& [name, at] : found->second.where)
        result.set(key == factors[0] ? name : fmt::format("{}_{}", key, name), at);
    }
    return result;
  }

 private:
  struct Kept {
    double size = 0;
    io::Value value;
    Parameters where;
  };
  std::map<std::string, Kept> kept_;
  io::Row rest_;
};

std::string smoother_in(const io::Row& row) {
  return row.find("smoother") != nullptr ? io::to_text(*row.find("smoother")) : "";
}

/// One small table for each smoother: each factor to four decimals, beside where it occurs.
void lay_out_worst(io::Table& table, const std::vector<Range>& sweeps,
                   const std::vector<Range>& worsts, const std::vector<std::string>& factors) {
  for (const io::Row& row : table.rows) {
    const std::string smoother = smoother_in(row);
    if (table.layouts.empty() || table.layouts.back().first != smoother)
      table.layouts.push_back({smoother, {}});
    io::Row line;
    for (const Range& range : sweeps) line.set(range.name, *row.find(range.name));
    for (const std::string& key : factors) {
      if (row.find(key) == nullptr) continue;
      const auto value = row.number(key);
      line.set(key,
               value && *value >= 1e-3 ? io::Value(fmt::format("{:.4f}", *value)) : *row.find(key));
      for (const Range& range : worsts) {
        line.set(fmt::format("{}({})", range.name, key),
                 *row.find(key == factors[0] ? range.name : fmt::format("{}_{}", key, range.name)));
      }
    }
    table.layouts.back().second.push_back(line);
  }
}

bool spans_decades(const std::vector<double>& values) {
  const auto [least, most] = std::ranges::minmax(values);
  return least > 0 && most >= 50 * least &&
         (values.size() < 3 || std::abs(values[2] - 2 * values[1] + values[0]) > 1e-9 * most);
}

/// The factor over two parameters; an uneven range shows its nearest value at each pixel.
Panel map_panel(const std::vector<Range>& ranges, std::span<const io::Row> rows,
                const std::string& factor) {
  constexpr int kPixels = 240;
  Panel panel{smoother_in(rows[0]), {}, {}};
  Image image{factor, kPixels, kPixels};
  std::array<std::vector<std::size_t>, 2> nearest;
  for (const int k : {0, 1}) {
    std::vector<double> values = ranges[k].values;
    const bool logarithmic = spans_decades(values);
    for (double& value : values) value = logarithmic ? std::log10(value) : value;
    (k == 0 ? panel.y_label : panel.x_label) =
        logarithmic ? "log10 " + ranges[k].name : ranges[k].name;
    const auto [least, most] = std::ranges::minmax(values);
    const double margin =
        values.size() > 1 ? (most - least) / static_cast<double>(values.size() - 1) / 2 : 0.5;
    auto& ends = k == 0 ? image.y : image.x;
    ends = {least - margin, most + margin};
    for (int i = 0; i < kPixels; ++i) {
      const double at = std::lerp(ends[0], ends[1], i / (kPixels - 1.0));
      nearest[k].push_back(
          std::ranges::min_element(values, {}, [&](double v) { return std::abs(v - at); }) -
          values.begin());
    }
  }
  for (const std::size_t i : nearest[0]) {
    for (const std::size_t j : nearest[1])
      image.values.push_back(rows[i * ranges[1].values.size() + j].number(factor).value_or(NAN));
  }
  panel.image = image;
  return panel;
}

}  // namespace

std::vector<Range> read_ranges(const Options& options, const std::string& option) {
  std::vector<Range> ranges;
  for (const std::string& text : options.all(option)) {
    const auto [name, list] = split_assignment(text, option);
    Range range{name, {}};
    for (const auto item : split_outside_brackets(list, ",")) {
      std::vector<double> parts;
      for (const auto part : split_outside_brackets(item, ":"))
        parts.push_back(evaluate_text(part, {}, fmt::format("--{} {}", option, name)));
      if (parts.size() == 1) parts = {parts[0], parts[0], 1};
      if (parts.size() != 3 || parts[2] == 0 || (parts[1] - parts[0]) / parts[2] < 0)
        throw Error(
            fmt::format("--{} {}: expected FIRST:LAST:STEP with a step towards LAST, not '{}'",
                        option, name, item));
      const double steps = std::floor((parts[1] - parts[0]) / parts[2] + 1e-9);
      require_row_limit(steps + 1 + static_cast<double>(range.values.size()));
      range.values.push_back(parts[0]);
      // Printing and reading back gives 0.3, where the sum is 0.30000000000000004.
      for (int k = 1; k <= steps; ++k) {
        const std::string text = fmt::format("{:.14g}", parts[0] + k * parts[2]);
        read_number(text.data(), text.data() + text.size(), range.values.emplace_back());
      }
    }
    ranges.push_back(std::move(range));
  }
  return ranges;
}

std::vector<Parameters> combinations(const std::vector<Range>& ranges) {
  require_row_limit(count_of(ranges));
  std::vector<Parameters> all(static_cast<std::size_t>(count_of(ranges)));
  for (std::size_t i = 0; i < all.size(); ++i) {
    std::size_t rest = i;
    for (auto range = ranges.rbegin(); range != ranges.rend(); rest /= range++->values.size())
      all[i][range->name] = range->values[rest % range->values.size()];
  }
  return all;
}

bool has_many_cases(const Options& options) {
  return options.has("sweep") || options.has("worst") || options.all("smoother").size() > 1;
}

std::pair<Options, Parameters> first_case(const Options& options) {
  Parameters values;
  for (const std::string& text : options.all("vary")) {
    const auto [name, range] = split_assignment(text, "vary");
    values[name] = evaluate_text(split_outside_brackets(range, ":").back(), {}, "--vary");
  }
  for (const char* option : {"sweep", "worst"}) {
    for (const Range& range : read_ranges(options, option)) values[range.name] = range.values[0];
  }
  return {options.has("smoother") ? options.with("smoother", options.all("smoother")[0]) : options,
          values};
}

void tabulate(const Options& options, const std::vector<std::string>& factors, bool in_parallel,
              const CaseFunction& evaluate, Outcome& outcome, const Progress& progress) {
  const std::vector<Range> sweeps = read_ranges(options, "sweep");
  const std::vector<Range> worsts = read_ranges(options, "worst");
  std::vector<Options> variants;
  for (const std::string& smoother : options.all("smoother"))
    variants.push_back(options.with("smoother", smoother));
  if (variants.empty()) variants.push_back(options);
  require_row_limit(count_of(sweeps) * count_of(worsts) * static_cast<double>(variants.size()));
  const std::vector<Parameters> outer = combinations(sweeps);
  const std::vector<Parameters> inner = combinations(worsts);

  std::vector<CaseResult> results(variants.size() * outer.size() * inner.size());
  const auto run_case = [&](Index i, int thread) {
    if (thread == 0 && results.size() > 1 && progress)
      report_or_stop(progress, fmt::format("case {} of {}", i + 1, results.size()));
    Parameters values = outer[i / inner.size() % outer.size()];
    values.insert(inner[i % inner.size()].begin(), inner[i % inner.size()].end());
    const Options& variant = variants[i / inner.size() / outer.size()];
    try {
      results[i] = evaluate(variant, values);
    } catch (const Breakdown& breakdown) {
      if (results.size() == 1 || factors.empty()) throw;
      results[i].row.set(factors[0], io::Missing{breakdown.what()});
    }
    for (std::string& warning : results[i].warnings) {
      if (results.size() > 1)
        warning =
            fmt::format("{}: {}", trim(variant.text("smoother") + " " + describe(values)), warning);
    }
  };
  if (in_parallel) parallel_for(std::ssize(results), run_case);
  for (Index i = 0; !in_parallel && i < std::ssize(results); ++i) run_case(i, 0);

  for (std::size_t r = 0; r < results.size() / inner.size(); ++r) {
    io::Row row;
    if (options.has("smoother")) row.set("smoother", variants[r / outer.size()].text("smoother"));
    for (const Range& range : sweeps) row.set(range.name, outer[r % outer.size()].at(range.name));
    Worst worst;
    for (std::size_t k = 0; k < inner.size(); ++k) {
      const CaseResult& result = results[r * inner.size() + k];
      worst.offer(result.row, inner[k], factors);
      outcome.warnings.insert(outcome.warnings.end(), result.warnings.begin(),
                              result.warnings.end());
    }
    row.append(worsts.empty() ? results[r].row : worst.row(factors));
    outcome.table.rows.push_back(std::move(row));
  }
  if (!worsts.empty()) lay_out_worst(outcome.table, sweeps, worsts, factors);
}

Figure sweep_figure(const Options& options, const std::vector<io::Row>& rows,
                    const std::vector<std::string>& factors) {
  const std::vector<Range> ranges = read_ranges(options, "sweep");
  if (ranges.empty() || ranges.size() > 2)
    throw Error("a figure of a table needs one or two --sweep parameters");
  const auto per_smoother = static_cast<std::size_t>(count_of(ranges));
  Figure maps;
  Panel lines{"", ranges[0].name, factors.size() == 1 ? factors[0] : "factor"};
  lines.log_x = spans_decades(ranges[0].values);
  for (std::size_t first = 0; first < rows.size(); first += per_smoother) {
    const auto part = std::span(rows).subspan(first, per_smoother);
    if (ranges.size() == 2) maps.push_back(map_panel(ranges, part, factors[0]));
    for (const std::string& key : factors) {
      const io::Value* smoother = part[0].find("smoother");
      Series series{smoother != nullptr ? fmt::format("{}: {}", io::to_text(*smoother), key) : key,
                    key == factors[0] ? Series::Style::marked_line : Series::Style::dashed};
      for (const io::Row& row : part) {
        if (const auto value = row.number(key))
          series.points.push_back({row.number(ranges[0].name).value_or(0), *value});
      }
      if (!series.points.empty()) lines.series.push_back(series);
    }
  }
  return ranges.size() == 2 ? maps : Figure{lines};
}

}  // namespace modegrid::analysis
