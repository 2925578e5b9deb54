#include "modegrid/io/stored_array.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/foreign_formats.hpp"
#include "modegrid/io/grdecl.hpp"
#include "modegrid/io/hdf5.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy.hpp"
#include "modegrid/io/pictures.hpp"
#include "modegrid/io/raster.hpp"
#include "modegrid/io/raw_numbers.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/io/text_table.hpp"
#include "modegrid/io/vtk_images.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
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

StoredArray alone(StoredArray array, const std::optional<std::string>& member) {
  if (member) throw Error(fmt::format("its one array has no name, so none is '{}'", *member));
  return array;
}

}  // namespace

std::string shape_text(const std::vector<Index>& shape) {
  return fmt::format("({}{})", fmt::join(shape, ", "), shape.size() == 1 ? "," : "");
}

StoredArray StoredArray::of_shape(std::vector<Index> shape) {
  double count = 1;
  for (const Index size : shape) count *= static_cast<double>(size);
  if (shape.empty() || std::ranges::min(shape) < 1) throw Error("the array is empty");
  if (count > 2e9)
    throw Error(fmt::format("the file states the shape {}, which is past the limit of 2e9 values",
                            shape_text(shape)));
  require_memory(8 * count, fmt::format("the array of shape {}", shape_text(shape)));
  while (shape.size() > 2 && shape[0] == 1) shape.erase(shape.begin());
  // Its pages cost nothing until a reader has values for them.
  StoredArray array{shape, {}};
  array.values.reserve(static_cast<std::size_t>(count));
  return array;
}

void StoredArray::settle_missing(std::optional<double> mark) {
  for (Index i = 0; i < std::ssize(values); ++i) {
    // A mark in single precision is often written with other digits.
    if (mark && (std::isnan(*mark)
                     ? std::isnan(values[i])
                     : values[i] == *mark ||
                           (std::abs(*mark) > 1e30 && std::abs(values[i] / *mark - 1) < 1e-5))) {
      missing.push_back(i);
      values[i] = 0;
    } else if (!std::isfinite(values[i])) {
      std::vector<Index> index = shape;
      for (Index rest = i, axis = std::ssize(shape); axis-- > 0; rest /= shape[axis])
        index[axis] = rest % shape[axis];
      throw Error(fmt::format("the value at index [{}] is not finite", fmt::join(index, ", ")));
    }
  }
  if (!missing.empty())
    remarks.push_back(fmt::format("{} of its cells have no data, and count as 0", missing.size()));
}

std::size_t choose_member(const std::vector<std::string>& present,
                          const std::vector<std::string>& names,
                          const std::optional<std::string>& member) {
  if (present.empty()) throw Error("the file holds no array of numbers");
  const auto position = [&](const std::string& name, bool is_exact) {
    return static_cast<std::size_t>(
        std::ranges::find_if(present,
                             [&](const std::string& each) {
                               return is_exact ? each == name
                                               : lower_case(each) == lower_case(name) ||
                                                     lower_case(each) == "/" + lower_case(name);
                             }) -
        present.begin());
  };
  if (!member && present.size() == 1) return 0;
  for (const std::string& name : member ? std::vector{*member} : names) {
    for (const bool is_exact : {true, false}) {
      if (const std::size_t found = position(name, is_exact); found < present.size()) return found;
    }
  }
  const std::string listed = fmt::format(
      "{}{}", fmt::join(std::span(present).first(std::min<std::size_t>(20, present.size())), ", "),
      present.size() > 20 ? " and more" : "");
  throw Error(member
                  ? fmt::format("it has no array '{}', but {}", *member, listed)
                  : fmt::format("it has the arrays {}; name one as FILE:{}", listed, present[0]));
}

StoredArray parse_array(std::string bytes, const std::vector<std::string>& names,
                        const std::optional<std::string>& member) {
  bytes = unpacked(std::move(bytes));
  if (is_vtk(bytes)) return parse_vtk(bytes, names, member);
  if (is_picture(bytes)) return alone(parse_picture(bytes), member);
  if (!is_numpy(bytes) && !is_zip(bytes)) {
    reject_foreign_format(bytes);
    if (is_vtk(as_text(bytes.substr(0, 4096))))
      return parse_vtk(as_text(std::move(bytes)), names, member);
  }
  return parse_numbers(std::move(bytes), names, member);
}

StoredArray parse_numbers(std::string bytes, const std::vector<std::string>& names,
                          const std::optional<std::string>& member) {
  bytes = unpacked(std::move(bytes));
  if (is_zip(bytes)) {
    const auto members = npz_members(bytes);
    if (!member) return from_archive(members, names);
    std::vector<std::string> present;
    present.reserve(members.size());
    for (const auto& entry : members) present.push_back(entry.first);
    return parse_numpy(members.at(present[choose_member(present, {}, member)]));
  }
  if (is_numpy(bytes)) return alone(parse_numpy(bytes), member);
  reject_foreign_format(bytes);
  const std::string text = as_text(std::move(bytes));
  if (text.find('\0') < text.find_last_not_of('\0'))
    throw NeedsInput("this is a binary file without a known header", NeedsInput::Input::raw_type);
  if (is_raster(text)) return alone(parse_raster(text), member);
  if (is_matrix_market(text)) return alone(dense(parse_matrix_market(text, Fill::any)), member);
  return member || is_grdecl(text) ? parse_grdecl(text, names, member) : parse_text_table(text);
}

std::pair<std::string, std::optional<std::string>> split_member(const std::string& path) {
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored)) return {path, {}};
  for (std::size_t colon = path.rfind(':'); colon > 0 && colon != std::string::npos;
       colon = path.rfind(':', colon - 1)) {
    if (std::filesystem::exists(path.substr(0, colon), ignored))
      return {path.substr(0, colon), path.substr(colon + 1)};
  }
  return {path, {}};
}

StoredArray read_array(const std::string& path, const std::vector<std::string>& names,
                       const std::string& raw_type) {
  const auto parts = split_member(path);
  const std::string& file = parts.first;
  std::error_code ignored;
  if (raw_type.empty() && std::filesystem::is_directory(file, ignored))
    return naming_place(file, [&] { return read_slices(file); });
  if (raw_type.empty() && is_hdf5_file(file))
    return naming_place(file, [&] { return read_hdf5(file, names, parts.second); });
  std::string bytes = read_bytes(file);
  return naming_place(file, [&] {
    if (!raw_type.empty())
      return parse_raw(extension_of(file) == "gz" ? unpacked(std::move(bytes)) : bytes, raw_type);
    if (extension_of(file) == "raw")
      throw NeedsInput("a raw file does not say what it holds", NeedsInput::Input::raw_type);
    return parse_array(std::move(bytes), names, parts.second);
  });
}

}  // namespace modegrid::io
