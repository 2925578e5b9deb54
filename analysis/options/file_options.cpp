#include "modegrid/options/file_options.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/expression/stencil_text.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/complex_files.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/foreign_formats.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy_parts.hpp"
#include "modegrid/options/array_files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/engine.hpp"

namespace modegrid::analysis {

namespace {

/// A table of nothing but numbers, as text in brackets with the same rows.
std::optional<std::string> as_stencil_text(const std::string& bytes) {
  const bool is_binary = io::is_numpy(bytes) || io::is_zip(bytes);
  io::StoredArray array;
  try {
    array = io::parse_numbers(bytes);
  } catch (const Error&) {
    if (is_binary) throw;
    return std::nullopt;
  }
  const bool is_plain =
      !array.has_words && array.doubts.ragged.empty() &&
      std::ranges::all_of(array.values, [](double v) { return std::isfinite(v); });
  // On a single line, semicolons part rows.
  if (!is_binary && (!is_plain || array.shape[0] < 2)) return std::nullopt;
  if (array.doubts.decimal_commas) return std::nullopt;
  if (array.doubts.first_row_counts && array.shape[0] % 2 == 0)
    array.values.erase(array.values.begin(), array.values.begin() + array.shape[1]);
  if (array.shape.empty() || array.shape.size() > 3 || array.values.empty())
    throw Error(fmt::format("an array of shape {} is no stencil", io::shape_text(array.shape)));
  const Index width = array.shape.back();
  const Index plane = array.shape.size() == 3 ? width * array.shape[1] : 0;
  std::string text = "[";
  for (Index k = 0; k < std::ssize(array.values); ++k)
    text += fmt::format(
        "{}{}",
        k == 0 ? "" : (plane > 0 && k % plane == 0 ? " | " : (k % width == 0 ? "; " : ", ")),
        array.values[k]);
  return text + "]";
}

/// Nothing unless this rank needs only its own layers, and the file is one array in the grid's
/// order.
std::optional<std::vector<double>> own_layers_in(const std::string& path, const Problem& problem,
                                                 const Held* held) {
  if (held == nullptr || !held->own_layers || !splits_into_layers(problem)) return std::nullopt;
  const std::vector<Index> wanted = io::shape_of(problem.grid());
  const Index size = problem.grid().unknowns();
  bool fits = false;
  auto array = io::read_numpy_window(path, [&](const std::vector<Index>& shape) {
    fits = shape == wanted || shape == std::vector{size};
    const auto [first, last] = held->own_layers(wanted[0]);
    const Index layer = fits ? size / wanted[0] : 0;
    return std::array{first * layer, (last - first) * layer};
  });
  return array && fits ? std::optional(std::move(array->values)) : std::nullopt;
}

}  // namespace

std::optional<std::string> path_in(std::string_view text) {
  if (text.starts_with('@')) return std::string(text.substr(1));
  const std::string path = io::split_member(std::string(text)).first;
  std::error_code ignored;
  const bool has_known_ending =
      std::ranges::count(
          std::array<std::string_view, 21>{"mtx", "npy",  "npz",  "gz",  "csv", "tsv",  "txt",
                                           "dat", "mat",  "xlsx", "h5",  "asc", "hdf5", "nc",
                                           "tif", "tiff", "png",  "raw", "vtk", "vti",  "grdecl"},
          io::extension_of(path)) > 0 ||
      (path.size() == text.size() && path.find(':') != std::string::npos &&
       path_in(path.substr(0, path.rfind(':'))));
  const bool exists = text.find_first_of("./") != std::string::npos &&
                      std::filesystem::exists(path, ignored) &&
                      (!std::filesystem::is_directory(path, ignored) || text.ends_with('/'));
  return has_known_ending || exists ? std::optional(std::string(text)) : std::nullopt;
}

std::string read_stencil_file(const std::string& path) {
  std::string bytes = io::read_bytes(path);
  const auto table = naming_place(path, [&] { return as_stencil_text(bytes); });
  return table ? *table : io::as_text(std::move(bytes));
}

std::string stencil_text(const std::string& value) {
  if (!value.starts_with('@')) return value;
  const std::string text = read_stencil_file(value.substr(1));
  naming_place(value.substr(1), [&] { return parse_blocks(text); });
  return text.find_first_of("[{") == std::string::npos
             ? text
             : fmt::format("{}", fmt::join(split_outside_brackets(text, ";"), "\n"));
}

std::string stencil_table(const std::string& path) {
  const std::string text = without_comments(read_stencil_file(path));
  if (text.find_first_of("[{") != std::string::npos)
    return fmt::format("{}", fmt::join(split_outside_brackets(text, ";"), "\n"));
  return "[" + std::string(trim(text.substr(text.find('=') + 1))) + "]";
}

std::string with_stencil_files(std::string text) {
  for (std::size_t at = 0; (at = text.find('@', at)) != std::string::npos;) {
    const std::size_t length = std::min(text.find_first_of(",);", at), text.size()) - at;
    const std::string path(trim(text.substr(at + 1, length - 1)));
    const std::string table = stencil_table(path);
    naming_place(path, [&] { return parse_blocks(table); });
    text.replace(at, length, table);
    at += table.size();
  }
  return text;
}

std::string read_element_file(const std::string& path) {
  std::string bytes = io::read_bytes(path);
  return naming_place(path, [&] {
    bytes = io::unpacked(std::move(bytes));
    if (!io::is_numpy(bytes) && !io::is_zip(bytes) && !io::is_matrix_market(bytes)) {
      io::reject_foreign_format(bytes);
      return io::as_text(std::move(bytes));
    }
    const io::StoredArray array = io::parse_array(bytes);
    if (array.shape.size() != 2)
      throw Error(fmt::format("an array of shape {} is no element", io::shape_text(array.shape)));
    std::string text;
    for (Index k = 0; k < std::ssize(array.values); ++k)
      text += fmt::format("{}{}", array.values[k], (k + 1) % array.shape[1] == 0 ? '\n' : ' ');
    return text;
  });
}

GridArray read_mask_array(const std::string& path, Remarks& remarks) {
  const io::ColumnNames names{{"mask", "solid", "active"}, {"value", "values", "u"}};
  return with_array(path, names, [&](io::StoredArray stored) {
    if (!stored.orientation.empty()) add_remarks(path, {stored.orientation}, remarks);
    io::ShapedValues array = io::values_as_shaped(std::move(stored), names);
    add_remarks(path, array.remarks, remarks);
    return as_grid_array(array.shape, std::move(array.values));
  });
}

std::vector<double> read_node_positions(const std::string& path, int axis, Remarks& remarks) {
  const std::string name(1, "xyz"[axis]);
  const io::ColumnNames names{{"nodes", "node", "position", name}};
  return with_array(path, names, [&](io::StoredArray stored) {
    // Here the coordinate is the value.
    for (auto& column : stored.columns)
      column.name = column.name == name ? "position" : column.name;
    // pandas heads a single column with 0.
    const bool has_header =
        stored.doubts.first_row_counts && (stored.shape[1] > 1 || stored.values[1] <= 0);
    io::ShapedValues array = io::values_as_shaped(std::move(stored), names);
    if (array.shape.size() != 1 && std::ranges::max(array.shape) != std::ssize(array.values))
      throw Error(fmt::format("expected one row or column of positions, not the shape {}",
                              io::shape_text(array.shape)));
    add_remarks(path, array.remarks, remarks);
    if (has_header && array.values[0] == 0 && array.values[1] <= 0)
      array.values.erase(array.values.begin());
    return array.values;
  });
}

SystemLayout layout_of(const Problem& problem) {
  return {problem.grid(), problem.spec().equation.definition().is_interleaved};
}

FileFields read_fields(const std::string& option, const std::string& path, const Problem& problem,
                       const Held* held) {
  const io::ColumnNames names =
      option == "rhs" ? io::ColumnNames{{"rhs"}, {"b", "f", "source"}, {"value", "values"}, {"u"}}
                      : io::ColumnNames{{"start", "guess", "x0"},
                                        {"u", "solution"},
                                        {"value", "values"},
                                        {"b", "f", "rhs"}};
  const auto placement = problem.spec().equation.definition().matrix
                             ? std::nullopt
                             : std::optional(problem.placement());
  if (auto own = naming_place(path, [&] { return own_layers_in(path, problem, held); }))
    return {{{std::move(*own), "1"}}, {}};
  if (io::split_member(path).second)
    return {with_array(path, names,
                       [&](io::StoredArray array) {
                         return io::values_on(layout_of(problem), placement, std::move(array),
                                              names);
                       }),
            {}};
  std::string bytes = io::read_bytes(path);
  return naming_place(path, [&] {
    const auto fitted = [&](io::StoredArray array) {
      return io::values_on(layout_of(problem), placement, std::move(array), names);
    };
    bytes = io::unpacked(std::move(bytes));
    if (const auto parts = io::split_complex(bytes, in_rank(names)))
      return FileFields{fitted(io::parse_array((*parts)[0])), fitted(io::parse_array((*parts)[1]))};
    io::StoredArray array = io::parse_array(std::move(bytes), in_rank(names));
    if (const auto parts = io::split_complex_columns(array))
      return FileFields{fitted((*parts)[0]), fitted((*parts)[1])};
    // In a table, the grid's shape shows whether a value was lost.
    Remarks remarks;
    if (array.columns.empty()) add_remarks(path, array.remarks, remarks);
    if (!array.orientation.empty()) add_remarks(path, {array.orientation}, remarks);
    return FileFields{fitted(std::move(array)), {}, remarks};
  });
}

}  // namespace modegrid::analysis
