#include "modegrid/io/raster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <span>

#include "modegrid/base/memory.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"
#include "modegrid/io/table_lines.hpp"

namespace modegrid::io {

namespace {

constexpr std::array<std::string_view, 10> kKeys{
    "ncols",     "nrows",    "xllcorner", "yllcorner", "xllcenter",
    "yllcenter", "cellsize", "dx",        "dy",        "nodata_value"};

std::optional<double> number_in(std::string_view word) {
  const auto value = parse_number(word, word.find(',') == std::string_view::npos ? '.' : ',');
  return !value && lower_case(std::string(word)).ends_with("nan") ? NAN : value;
}

class RasterHeader {
 public:
  /// Takes its lines off the front.
  explicit RasterHeader(std::span<const TableLine>& lines) {
    std::vector<std::string_view> words;
    for (; !lines.empty(); lines = lines.subspan(1)) {
      split_cells(lines[0].text, ' ', words);
      const std::string key = lower_case(std::string(words.empty() ? "" : words[0]));
      if (std::ranges::count(kKeys, key) == 0) break;
      const auto value = words.size() == 2 ? number_in(words[1]) : std::nullopt;
      if (!value || (key != "nodata_value" && !std::isfinite(*value)) ||
          !values_.emplace(key, *value).second)
        throw Error(fmt::format("line {}: {} needs one number, and may stand only once",
                                lines[0].number, key));
    }
  }

  Index count(const std::string& key) const {
    const double value = get(key, 0);
    if (value < 1 || value > 2e9 || value != std::floor(value))
      throw Error(fmt::format("the raster's header needs {}, a whole number from 1 to 2e9", key));
    return static_cast<Index>(value);
  }

  std::array<double, 2> extent(const std::string& axis, Index cells) const {
    const double size = get("d" + axis, get("cellsize", 1));
    if (size <= 0) throw Error("the raster's cell size must be positive");
    const double low = get(axis + "llcorner", get(axis + "llcenter", size / 2) - size / 2);
    return {low, low + size * static_cast<double>(cells)};
  }

  /// The format's default is -9999.
  bool is_no_data(double value) const {
    const double mark = get("nodata_value", -9999);
    // Writers print the largest float with more digits in the header than in the rows.
    return std::isnan(mark)
               ? std::isnan(value)
               : value == mark || (std::abs(mark) > 1e30 && std::abs(value / mark - 1) < 1e-5);
  }

 private:
  double get(const std::string& key, double fallback) const {
    return values_.contains(key) ? values_.at(key) : fallback;
  }

  std::map<std::string, double> values_;
};

}  // namespace

bool is_raster(std::string_view text) {
  const std::string start = lower_case(std::string(trim(text.substr(0, 200))));
  return (start.starts_with("ncols") || start.starts_with("nrows")) && start.size() > 5 &&
         (start[5] == ' ' || start[5] == '\t');
}

StoredArray parse_raster(std::string_view text) {
  const TableLines table = lines_of_table(text);
  std::span<const TableLine> lines = table.lines;
  const RasterHeader header(lines);
  const Index width = header.count("ncols");
  const Index height = header.count("nrows");
  const auto miscount = [&](const std::string& found) {
    return Error(fmt::format("the raster's header states {} rows of {} values, but {}", height,
                             width, found));
  };
  if (width * height > std::ssize(text))
    throw miscount("the file is too short for that; is it truncated?");
  require_memory(16.0 * static_cast<double>(width * height), "the raster");

  StoredArray array{.shape = {height, width},
                    .values = std::vector<double>(width * height),
                    .has_words = true,
                    .extent = {{header.extent("x", width), header.extent("y", height), {0, 1}}}};
  Index read = 0;
  std::vector<std::string_view> words;
  for (const TableLine& line : lines) {
    split_cells(line.text, ' ', words);
    for (const std::string_view word : words) {
      const auto value = number_in(word);
      const bool is_missing = value && header.is_no_data(*value);
      if (!is_missing && !std::isfinite(value.value_or(NAN)))
        throw Error(
            fmt::format("line {}: '{}' is not a finite number", line.number, word.substr(0, 40)));
      if (read == width * height) throw miscount(fmt::format("line {} holds more", line.number));
      array.values[(height - 1 - read / width) * width + read % width] =
          is_missing ? 0 : value.value_or(0);
      if (is_missing) array.missing.push_back((height - 1 - read / width) * width + read % width);
      ++read;
    }
  }
  if (read < width * height)
    throw miscount(fmt::format("the file ends after {} values; is it truncated?", read));
  if (!array.missing.empty())
    array.remarks.push_back(
        fmt::format("{} of the raster's cells have no data, and count as 0", array.missing.size()));
  return array;
}

}  // namespace modegrid::io
