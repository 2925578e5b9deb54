#pragma once

#include "modegrid/io/table_columns.hpp"
#include "modegrid/stencil/placement.hpp"
#include "modegrid/stencil/system_layout.hpp"

#include <optional>
#include <string>
#include <vector>
/// Fits a stored array to a grid.

namespace modegrid::io {

struct GridValues {
  /// In the order of the grid's unknowns.
  std::vector<double> values;
  /// The name of its column, or its number.
  std::string label;
};

/// The array must have the grid's shape or be flat, with one more axis or several columns for
/// several fields. A table's coordinates must be those of `placement`, if that is given, or count
/// the points.
std::vector<GridValues> values_on(const SystemLayout& layout,
                                  const std::optional<Placement>& placement, StoredArray array,
                                  const ColumnNames& names);

/// An array that brings its own grid.
struct ShapedValues {
  std::vector<Index> shape;
  std::vector<double> values;
  /// Along x, y and z, if it is a table with coordinates that do not just count.
  std::vector<std::vector<double>> coordinates = {};
  std::vector<std::string> remarks = {};
  bool is_text = false;
};

/// With `may_wrap`, lines of different lengths are one list.
ShapedValues values_as_shaped(StoredArray array, const ColumnNames& names, bool may_wrap = false);

/// Whether a table of this shape is a list with a few numbers a line, and not the grid with its
/// axes mixed up.
bool is_wrapped(const std::vector<Index>& table, const std::vector<Index>& grid);

/// [z, y, x]
std::vector<Index> shape_of(const Grid& grid);

}  // namespace modegrid::io
