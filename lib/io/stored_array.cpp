#include "modegrid/io/stored_array.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/foreign_formats.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy.hpp"
#include "modegrid/io/raster.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/io/text_table.hpp"

#include <map>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace modegrid::io {

namespace {

StoredArray dense(const SparseMatrix& matrix) {
  require_memory(16.0 * static_cast<double>(matrix.rows) * static_cast<double>(matrix.columns),
                 "the array");
  StoredArray array{{matrix.rows, matrix.columns},
                    std::vector<double>(matrix.rows * matrix.columns)};
  for (Index row = 0; row < matrix.rows; ++row) {
    for (Index k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k)
      array.values[row * matrix.columns + matrix.column_of[k]] += matrix.values[k];
  }
  return array;
}

StoredArray from_archive(const std::map<std::string, std::string>& members,
                         const std::vector<std::string>& names) {
  if (!is_scipy_sparse(members)) return parse_numpy(member_named(members, names));
  StoredArray array = dense(from_scipy_sparse(members));
  array.shape = scipy_sparse_shape(members);
  return array;
}

}  // namespace

std::string shape_text(const std::vector<Index>& shape) {
  return fmt::format("({}{})", fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
}

StoredArray parse_array(std::string bytes, const std::vector<std::string>& names) {
  bytes = unpacked(std::move(bytes));
  if (is_numpy(bytes)) return parse_numpy(bytes);
  if (is_zip(bytes)) return from_archive(npz_members(bytes), names);
  reject_foreign_format(bytes);
  const std::string text = as_text(std::move(bytes));
  if (text.find('\0') < text.find_last_not_of('\0'))
    throw Error(
        "this is a binary file without a known header; load it with numpy.fromfile, give it its "
        "shape, and save it with numpy.save");
  if (is_raster(text)) return parse_raster(text);
  return is_matrix_market(text) ? dense(parse_matrix_market(text, Fill::any))
                                : parse_text_table(text);
}

}  // namespace modegrid::io
