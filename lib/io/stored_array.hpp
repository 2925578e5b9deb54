#pragma once

#include "modegrid/base/index.hpp"

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace modegrid::io {

/// An array or a table as a file holds it, before it is fitted to a grid.
struct StoredArray {
  /// In NumPy's order, in which the last axis runs fastest. A table has rows and columns.
  std::vector<Index> shape;
  std::vector<double> values;

  struct Column {
    /// In lower case, without a unit. Empty if the table has no header, or one that only counts.
    std::string name = {};
    /// The first cell that is no number, in words; its value is NaN.
    std::string fault = {};
    bool has_numbers = false;
    /// Whether a cell says that its number is missing, as NaN or #N/A do.
    bool has_gaps = false;
  };
  /// Only text has these.
  std::vector<Column> columns = {};
  /// Whether a title or a header with names was passed over.
  bool has_words = false;

  /// What the text leaves open, and the expected shape may settle.
  struct Doubts {
    /// The first row is 0, 1, 2, ..., as in a header by pandas.
    bool first_row_counts = false;
    /// The two columns could be the parts of numbers with a decimal comma.
    bool decimal_commas = false;
    /// The row labels do not rise.
    bool shuffled = false;
    /// Says where the rows differ in length. The shape is then that of a vector.
    std::string ragged = {};
  } doubts = {};
  /// What was passed over or replaced, for a warning.
  std::vector<std::string> remarks = {};
  /// Of a raster: its extent along x and y.
  std::optional<std::array<std::array<double, 2>, 2>> extent = {};
};

/// Such as "(3, 5)".
std::string shape_text(const std::vector<Index>& shape);

/// Reads .npy, .npz, Matrix Market, ESRI rasters and tables of text, also through gzip. Of several
/// arrays in an archive it takes the first of `names`.
StoredArray parse_array(std::string bytes, const std::vector<std::string>& names = {});

}  // namespace modegrid::io
