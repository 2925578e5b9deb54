#include "modegrid/io/table_columns.hpp"
#include "modegrid/base/error.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace modegrid::io {

namespace {

using Columns = std::vector<Index>;

Index column_named(const StoredArray& table, const std::string& name) {
  const auto found = std::ranges::find(table.columns, name, &StoredArray::Column::name);
  if (found == table.columns.end()) return -1;
  if (std::ranges::count(table.columns, name, &StoredArray::Column::name) > 1)
    throw Error(fmt::format("two columns are named {}", name));
  return found - table.columns.begin();
}

/// The first family of names that the table has gives its coordinates. All of them are `taken`.
Columns coordinate_columns(const StoredArray& table, Columns& taken) {
  Columns chosen;
  for (const auto& family : {std::array{"x", "y", "z"}, {"ix", "iy", "iz"}, {"i", "j", "k"}}) {
    Columns found;
    for (const char* name : family) {
      if (const Index column = column_named(table, name); column >= 0)
        found.push_back(column);
      else
        break;
    }
    // Beside two other coordinates, k is a conductivity.
    if (found.size() == 3 && chosen.size() == 2) found.pop_back();
    taken.insert(taken.end(), found.begin(), found.end());
    if (chosen.empty()) chosen = found;
  }
  return chosen;
}

Columns preferred(const StoredArray& table, const Columns& candidates, const ColumnNames& names) {
  for (const auto& group : names) {
    Columns found;
    std::set<std::string> stems;
    for (const Index column : candidates) {
      const std::string& name = table.columns[column].name;
      const std::string stem = name.substr(0, name.find_last_not_of("0123456789_") + 1);
      // Among a, b and c, b is just the second.
      const bool counts =
          name == "b" && column_named(table, "a") >= 0 && column_named(table, "c") >= 0;
      if (counts || (std::ranges::count(group, name) == 0 && std::ranges::count(group, stem) == 0))
        continue;
      found.push_back(column);
      stems.insert(stem);
    }
    if (stems.size() > 1)
      throw Error(
          fmt::format("the header does not show which column holds the values, of {}; keep one",
                      fmt::join(stems, " and ")));
    if (!found.empty()) return found;
  }
  Columns numeric;
  std::ranges::copy_if(candidates, std::back_inserter(numeric), [&](Index column) {
    return table.columns[column].has_numbers || table.columns[column].has_gaps;
  });
  return numeric;
}

void require_numbers(const StoredArray& table, const Columns& columns) {
  for (const Index column : columns) {
    if (!table.columns[column].fault.empty()) throw Error(table.columns[column].fault);
  }
}

/// For each row, its place on the grid that the coordinates span.
std::vector<Index> places_of_rows(const StoredArray& table, const Columns& columns,
                                  const std::vector<std::vector<double>>& coordinates) {
  const Index rows = table.shape[0];
  double points = 1;
  std::vector<std::size_t> counts;
  for (const auto& along : coordinates)
    points *= static_cast<double>(counts.emplace_back(along.size()));
  if (points != static_cast<double>(rows))
    throw Error(fmt::format("the coordinates span a grid of {} points, but the table has {} rows",
                            fmt::join(counts, "x"), rows));
  std::vector<Index> places(rows);
  std::vector<bool> seen(rows);
  for (Index row = 0; row < rows; ++row) {
    std::vector<double> point;
    for (const Index column : columns) point.push_back(table.values[row * table.shape[1] + column]);
    for (std::size_t axis = columns.size(); axis-- > 0;)
      places[row] = places[row] * std::ssize(coordinates[axis]) +
                    (std::ranges::upper_bound(coordinates[axis], point[axis]) -
                     coordinates[axis].begin() - 1);
    if (seen[places[row]])
      throw Error(fmt::format("two rows have the coordinates ({})", fmt::join(point, ", ")));
    seen[places[row]] = true;
  }
  return places;
}

}  // namespace

std::vector<double> distinct_values(const StoredArray& table, Index column) {
  std::vector<double> values(table.shape[0]);
  for (Index row = 0; row < table.shape[0]; ++row)
    values[row] = table.values[row * table.shape[1] + column];
  std::ranges::sort(values);
  const double rounding = 1e-12 * (values.back() - values.front());
  values.erase(std::unique(values.begin(), values.end(),
                           [&](double a, double b) { return b - a <= rounding; }),
               values.end());
  return values;
}

ChosenColumns choose_columns(StoredArray table, const ColumnNames& names) {
  if (table.columns.empty()) return {std::move(table)};
  Columns taken;
  Columns axes = coordinate_columns(table, taken);
  Columns candidates;
  for (Index column = 0; column < table.shape[1]; ++column) {
    if (std::ranges::count(taken, column) == 0) candidates.push_back(column);
  }
  Columns chosen = preferred(table, candidates, names);
  // R calls a lone vector x, and a curve is often x and y.
  if (chosen.empty() && !axes.empty()) {
    chosen = {axes.back()};
    axes.pop_back();
  }
  if (chosen.empty()) chosen = candidates;
  require_numbers(table, axes);
  require_numbers(table, chosen);
  if (axes.empty() && table.doubts.shuffled)
    throw Error(
        "the row labels do not rise, so the order of the rows is in doubt; sort them, or add "
        "columns x, y and z");
  // Labels stand first, and a header says what a column is. Any other may have lost its values.
  for (const Index column : candidates) {
    if (column > chosen.at(0) && table.columns[chosen[0]].name.empty() &&
        table.columns[column].name.empty() && std::ranges::count(chosen, column) == 0)
      table.remarks.push_back(table.columns[column].fault +
                              "; that column holds no numbers, and was passed over");
  }
  if (std::ssize(chosen) == table.shape[1]) return {std::move(table)};

  ChosenColumns result{
      {{table.shape[0], std::ssize(chosen)}, std::vector<double>(table.shape[0] * chosen.size())}};
  result.array.remarks = table.remarks;
  for (const Index column : axes) result.coordinates.push_back(distinct_values(table, column));
  const std::vector<Index> places =
      axes.empty() ? std::vector<Index>{} : places_of_rows(table, axes, result.coordinates);
  for (Index k = 0; k < std::ssize(chosen); ++k) {
    result.array.columns.push_back(table.columns[chosen[k]]);
    for (Index row = 0; row < table.shape[0]; ++row)
      result.array.values[(places.empty() ? row : places[row]) * std::ssize(chosen) + k] =
          table.values[row * table.shape[1] + chosen[k]];
  }
  return result;
}

std::optional<std::array<StoredArray, 2>> split_complex_columns(const StoredArray& table) {
  constexpr std::string_view kMark = "_imag";
  if (std::ranges::none_of(table.columns,
                           [&](const auto& column) { return column.name.ends_with(kMark); }))
    return std::nullopt;
  std::array<StoredArray, 2> parts{table, table};
  bool is_complex = false;
  for (Index column = 0; column < std::ssize(table.columns); ++column) {
    const std::string& name = table.columns[column].name;
    const Index real = name.ends_with(kMark)
                           ? column_named(table, name.substr(0, name.size() - kMark.size()))
                           : -1;
    if (real < 0) continue;
    is_complex = true;
    require_numbers(table, {column});
    for (StoredArray& part : parts) part.columns[column] = {name};
    for (Index row = 0; row < table.shape[0]; ++row)
      parts[1].values[row * table.shape[1] + real] = table.values[row * table.shape[1] + column];
  }
  return is_complex ? std::optional(parts) : std::nullopt;
}

}  // namespace modegrid::io
