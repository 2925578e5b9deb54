#pragma once

#include "modegrid/io/stored_array.hpp"

#include <string>
#include <vector>
/// Which columns of a table hold the values, and where its rows lie.

namespace modegrid::io {

/// The names that a column of values may have, in groups of falling rank. A name may end in a
/// number.
using ColumnNames = std::vector<std::vector<std::string>>;

struct ChosenColumns {
  /// A column for each that was chosen, with the rows in the order of the grid.
  StoredArray array;
  /// The distinct coordinates along x, y and z, if the table has any.
  std::vector<std::vector<double>> coordinates = {};
};

/// The columns that `names` select, or else all that hold numbers and are no coordinates. Throws
/// for a cell that is no number, and for rows that do not fill a grid.
ChosenColumns choose_columns(StoredArray table, const ColumnNames& names);

/// The real and the imaginary part of a table with columns such as u and u_imag; else nothing.
std::optional<std::array<StoredArray, 2>> split_complex_columns(const StoredArray& table);

/// The distinct values of a column, rising.
std::vector<double> distinct_values(const StoredArray& table, Index column);

}  // namespace modegrid::io
