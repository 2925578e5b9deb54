#include "modegrid/io/grid_arrays.hpp"
#include "modegrid/base/error.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

namespace modegrid::io {

namespace {

using Shape = std::vector<Index>;

Shape squeezed(Shape shape) {
  std::erase(shape, 1);
  return shape;
}

Shape joined(Shape first, const Shape& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void drop_first_row(StoredArray& table) {
  table.values.erase(table.values.begin(), table.values.begin() + table.shape[1]);
  --table.shape[0];
  table.doubts.first_row_counts = false;
}

bool count_points(const std::vector<double>& along) {
  return (along[0] == 0 || along[0] == 1) &&
         std::ranges::adjacent_find(along, [](double a, double b) { return b != a + 1; }) ==
             along.end();
}

/// Returns the first coordinate that is not that of its point, allowing for few digits.
std::optional<int> first_misplaced(const std::vector<double>& along, const Placement& placement,
                                   int axis) {
  for (int i = 0; i < std::ssize(along) && along.size() > 1; ++i) {
    const double at = placement.coordinate(axis, i);
    const double step = std::abs(placement.coordinate(axis, i == 0 ? 1 : i - 1) - at);
    if (std::abs(along[i] - at) > 0.2 * step) return i;
  }
  return std::nullopt;
}

void require_coordinates_of(const Grid& grid, const std::optional<Placement>& placement,
                            const std::vector<std::vector<double>>& coordinates) {
  Grid spanned{.dim = static_cast<int>(coordinates.size()), .origin = {}};
  for (int axis = 0; axis < spanned.dim; ++axis)
    spanned.size[axis] = static_cast<int>(coordinates[axis].size());
  const Index points = grid.unknowns() / grid.components();
  if (spanned.dim == 1 && (spanned.size[0] == points || spanned.size[0] == grid.unknowns()) &&
      count_points(coordinates[0]))
    return;
  if (spanned.size != grid.size - Offset::along(kComponentAxis, grid.components() - 1))
    throw Error(
        fmt::format("the coordinates span a grid of shape {}, but the unknowns have the shape {}",
                    shape_text(shape_of(spanned)), shape_text(shape_of(grid))));
  for (int axis = 0; axis < std::min(grid.dim, spanned.dim) && placement; ++axis) {
    const auto i = count_points(coordinates[axis])
                       ? std::nullopt
                       : first_misplaced(coordinates[axis], *placement, axis);
    if (i)
      throw Error(fmt::format("the table has {0} = {1:g} where the grid has {0} = {2:g}",
                              "xyz"[axis], coordinates[axis][*i],
                              placement -> coordinate(axis, *i)));
  }
}

/// Without a header, leading columns are coordinates if they hold just the grid's.
void name_coordinates(StoredArray& table, const Grid& grid, const Placement& placement) {
  if (std::ssize(table.columns) <= grid.dim ||
      table.shape[0] * grid.components() != grid.unknowns() || table.shape[0] < 2)
    return;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (!table.columns[axis].name.empty() || !table.columns[axis].fault.empty()) return;
    const std::vector<double> along = distinct_values(table, axis);
    if (std::ssize(along) != grid.size[axis] ||
        (first_misplaced(along, placement, axis) && (grid.dim == 1 || !count_points(along))))
      return;
  }
  for (int axis = 0; axis < grid.dim; ++axis)
    table.columns[axis].name = std::string(1, "xyz"[axis]);
}

/// One way to read an array as fields on a grid.
struct Reading {
  Index fields;
  /// The fields are the last axis, and not the first.
  bool in_columns;
  bool interleaved;
};

std::vector<Reading> readings_of(const StoredArray& array, const SystemLayout& layout) {
  const Grid& grid = layout.grid;
  const Shape space = shape_of(grid);
  const Index kinds = grid.components();
  const Index points = grid.unknowns() / kinds;
  std::vector<std::pair<Shape, bool>> forms{{{grid.unknowns()}, layout.interleaved}};
  for (const bool interleaved : {layout.interleaved, !layout.interleaved}) {
    for (const Shape& each : {space, Shape{points}})
      forms.emplace_back(interleaved ? joined(each, {kinds}) : joined({kinds}, each), interleaved);
  }
  // Text has two axes, so planes stand one below the other.
  if (!array.columns.empty()) forms.push_back({{grid.rows(), grid.size[0]}, false});
  const Shape shape = squeezed(array.shape);
  for (const auto& [form, interleaved] : forms) {
    if (shape == squeezed(form)) return {{1, false, interleaved}};
  }
  if (!array.columns.empty() && std::ssize(array.values) == grid.unknowns() &&
      (grid.dim == 1 || (array.columns[0].name.empty() && is_wrapped(array.shape, space))))
    return {{1, false, layout.interleaved}};
  std::vector<Reading> found;
  for (const bool in_columns : {false, true}) {
    for (const auto& [form, interleaved] : forms) {
      if (shape.empty() || shape != squeezed(in_columns ? joined(form, {shape.back()})
                                                        : joined({shape.front()}, form)))
        continue;
      found.push_back({in_columns ? shape.back() : shape.front(), in_columns, interleaved});
      break;
    }
  }
  // A header names columns.
  if (found.size() == 2 && !array.columns.empty() && !array.columns[0].name.empty())
    found.erase(found.begin());
  return found;
}

void require_no_doubt(const StoredArray& array, const Reading& reading) {
  if (reading.fields == 1 || array.columns.empty()) return;
  if (array.doubts.decimal_commas)
    throw Error(
        "the commas may be decimal commas, or may part two columns; use decimal points, or add a "
        "header");
  std::vector<double> first(array.shape[0]);
  for (Index row = 0; row < array.shape[0]; ++row) first[row] = array.values[row * array.shape[1]];
  if (reading.in_columns && array.columns[0].name.empty() && count_points(first))
    throw Error("the first column may number the rows, or may hold values; add a header");
}

}  // namespace

std::vector<Index> shape_of(const Grid& grid) {
  Shape shape;
  for (int axis = grid.dim - 1; axis >= 0; --axis) shape.push_back(grid.size[axis]);
  return shape;
}

bool is_wrapped(const std::vector<Index>& table, const std::vector<Index>& grid) {
  constexpr Index kMostInALine = 20;
  return table.back() <= kMostInALine && std::ranges::count(grid, table.back()) == 0;
}

std::vector<GridValues> values_on(const SystemLayout& layout,
                                  const std::optional<Placement>& placement, StoredArray stored,
                                  const ColumnNames& names) {
  const Grid& grid = layout.grid;
  if (stored.doubts.first_row_counts) {
    // The shape tells a header from a row; one column of it must not pass for a further field.
    const std::vector<Reading> whole = readings_of(stored, layout);
    StoredArray rest = stored;
    drop_first_row(rest);
    if (!readings_of(rest, layout).empty() && (whole.empty() || whole[0].fields > 1))
      stored = std::move(rest);
  }
  name_coordinates(stored, grid, placement.value_or(Placement{}));
  const auto [array, coordinates] = choose_columns(std::move(stored), names);
  if (!coordinates.empty()) require_coordinates_of(grid, placement, coordinates);
  const std::vector<Reading> readings = readings_of(array, layout);
  const std::string wanted = shape_text(
      joined(grid.components() > 1 ? Shape{grid.components()} : Shape{}, shape_of(grid)));
  if (readings.empty() || array.values.empty()) {
    throw Error(fmt::format(
        "it has {} values in the shape {}, but the {} unknowns of the {} grid have the "
        "shape {}, indexed [{}]{}",
        array.values.size(), shape_text(array.shape), grid.unknowns(), grid.shape(), wanted,
        std::array{"x", "y, x", "z, y, x"}[grid.dim - 1],
        array.doubts.ragged.empty() ? (array.remarks.empty() ? "" : "; " + array.remarks[0])
                                    : "; " + array.doubts.ragged));
  }
  if (readings.size() > 1 && coordinates.empty())
    throw Error(
        fmt::format("in the shape {}, either the first or the last axis may count fields of the "
                    "shape {}; save them as columns with a header",
                    shape_text(array.shape), wanted));
  const Reading& reading = readings.back();
  require_no_doubt(array, reading);

  const SystemLayout stored_layout{grid, reading.interleaved};
  std::vector<GridValues> fields;
  for (Index k = 0; k < reading.fields; ++k) {
    const bool is_named =
        reading.in_columns && !array.columns.empty() && !array.columns[k].name.empty();
    GridValues& field =
        fields.emplace_back(GridValues{std::vector<double>(grid.unknowns()),
                                       is_named ? array.columns[k].name : std::to_string(k + 1)});
    for (Index i = 0; i < grid.unknowns(); ++i) {
      const Index at = stored_layout.stored_index(i);
      field.values[i] =
          array.values[reading.in_columns ? at * reading.fields + k : k * grid.unknowns() + at];
    }
  }
  return fields;
}

ShapedValues values_as_shaped(StoredArray stored, const ColumnNames& names, bool may_wrap) {
  if (!stored.doubts.ragged.empty() && !may_wrap) throw Error(stored.doubts.ragged);
  if (stored.doubts.decimal_commas)
    throw Error("the commas may be decimal commas, or may part two columns; use decimal points");
  if (stored.doubts.first_row_counts) {
    const bool goes_on = stored.values[stored.shape[1]] == static_cast<double>(stored.shape[1]);
    if (stored.shape[1] > 2 && !goes_on) drop_first_row(stored);
  }
  auto [array, coordinates] = choose_columns(std::move(stored), names);
  if (array.values.empty()) throw Error("the array is empty");
  const bool is_table = !array.columns.empty();
  if (is_table && array.shape[1] > 1 && (!coordinates.empty() || !array.columns[0].name.empty()))
    throw Error(
        fmt::format("the header does not show which column holds the values; name that column {}, "
                    "or remove the header from a grid of values",
                    names.at(0).at(0)));
  ShapedValues result{array.shape, std::move(array.values), {}, array.remarks, is_table};
  if (result.shape.size() == 2 && (result.shape[1] == 1 || (is_table && result.shape[0] == 1)))
    result.shape = {std::ssize(result.values)};
  if (coordinates.empty()) return result;
  result.shape.clear();
  for (const auto& along : coordinates)
    result.shape.insert(result.shape.begin(), std::ssize(along));
  if (!std::ranges::all_of(coordinates, count_points)) result.coordinates = coordinates;
  return result;
}

}  // namespace modegrid::io
