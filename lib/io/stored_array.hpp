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
  /// Along x, y and z, where the file states it.
  std::optional<std::array<std::array<double, 2>, 3>> extent = {};
  /// Says which way the rows or layers were laid, where a user may expect the other.
  std::string orientation = {};
  /// The values that the file marks as missing. They are 0.
  std::vector<Index> missing = {};
  /// Whether the values are the whole numbers of a picture, which are mostly labels.
  bool has_grey_values = false;
  /// False for raw bytes, and for a keyword without its grid.
  bool states_shape = true;

  /// Throws at once if so many values are past the memory limit. Axes of length 1 in front of the
  /// last two are left out.
  static StoredArray of_shape(std::vector<Index> shape);
  /// Makes those that equal `mark` 0, with a remark, and names the first other one that is not
  /// finite.
  void settle_missing(std::optional<double> mark = {});
};

/// Such as "(3, 5)".
std::string shape_text(const std::vector<Index>& shape);

/// Reads .npy, .npz, Matrix Market, ESRI rasters, TIFF, PNG, VTK images, GRDECL and tables of text,
/// also through gzip. Of several arrays it takes `member`, or else the first of `names`.
StoredArray parse_array(std::string bytes, const std::vector<std::string>& names = {},
                        const std::optional<std::string>& member = {});

/// The same without pictures and VTK, and so without their libraries.
StoredArray parse_numbers(std::string bytes, const std::vector<std::string>& names = {},
                          const std::optional<std::string>& member = {});

/// The file and the array within it, for "FILE:NAME" where only FILE exists.
std::pair<std::string, std::optional<std::string>> split_member(const std::string& path);

/// Those, HDF5, and a folder of pictures. With a `raw_type`, the file is nothing but such numbers.
StoredArray read_array(const std::string& path, const std::vector<std::string>& names,
                       const std::string& raw_type = {});

/// The position of `member` among the arrays that a file has; or of the only one, or the first of
/// `names`.
std::size_t choose_member(const std::vector<std::string>& present,
                          const std::vector<std::string>& names,
                          const std::optional<std::string>& member);

}  // namespace modegrid::io
