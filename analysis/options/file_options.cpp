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
#include "modegrid/io/numpy.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

namespace {

/// Calls `use` on the array in a file, whose name goes before any error.
template <class Use>
auto with_array(const std::string& path, const io::ColumnNames& names, Use use,
                std::optional<std::string> content = {}) {
  std::string bytes = content ? std::move(*content) : io::read_bytes(path);
  std::vector<std::string> ranked;
  for (const auto& group : names) ranked.insert(ranked.end(), group.begin(), group.end());
  return naming_place(path, [&] { return use(io::parse_array(std::move(bytes), ranked)); });
}

GridArray as_grid_array(const std::vector<Index>& shape, std::vector<double> values) {
  if (values.size() > 2'000'000'000) throw Error("the array is past the limit of 2e9 values");
  return {{shape.begin(), shape.end()}, std::move(values)};
}

int axes_in(const std::string& sizes) {
  return std::min(3, static_cast<int>(split_outside_brackets(sizes, "xX,").size()));
}

Grid grid_of(const Offset& size, int dim) {
  return Grid::dirichlet(size[0], dim > 1 ? size[1] : 0, dim > 2 ? size[2] : 0);
}

/// The box whose cells have these centres.
std::array<std::array<double, 2>, 3> box_around(const std::vector<std::vector<double>>& centres) {
  std::array<std::array<double, 2>, 3> box{{{0, 1}, {0, 1}, {0, 1}}};
  for (std::size_t axis = 0; axis < centres.size(); ++axis) {
    const std::vector<double>& along = centres[axis];
    if (along.size() < 2) continue;
    const double step = (along.back() - along.front()) / static_cast<double>(along.size() - 1);
    for (std::size_t i = 0; i < along.size(); ++i) {
      if (std::abs(along[i] - along[0] - static_cast<double>(i) * step) > 0.1 * step)
        throw Error(fmt::format(
            "the cells are not evenly spaced along {0}; give their edges with --nodes {0}=FILE",
            "xyz"[axis]));
    }
    box[axis] = {along.front() - step / 2, along.back() + step / 2};
  }
  return box;
}

/// An array of one or two axes may be a flat copy of the grid that `--n` states.
std::vector<Index> shape_for(const io::ShapedValues& array, const Options& options) {
  const int own = static_cast<int>(array.shape.size());
  const int listed = options.has("n") ? axes_in(options.text("n")) : 1;
  const int dim = options.integer("dim", listed > 1 ? listed : own, 1, 3);
  if (!options.has("n")) {
    if (dim != own)
      throw Error(fmt::format(
          "the array has the shape {}, which is not {}D; state its cells with --n NXxNY[xNZ]",
          io::shape_text(array.shape), dim));
    return array.shape;
  }
  const Grid grid = grid_of(read_box(options.text("n"), dim, 1, 1'000'000'000, "--n"), dim);
  std::vector<Index> shape = io::shape_of(grid);
  const bool fills =
      1.0 * grid.size[0] * grid.size[1] * grid.size[2] == static_cast<double>(array.values.size());
  if (array.shape != shape &&
      !(fills && (own == 1 || (own == 2 && array.shape[1] == grid.size[0]))))
    throw Error(fmt::format("the array has the shape {}, but the cells of --n have the shape {}",
                            io::shape_text(array.shape), io::shape_text(shape)));
  return shape;
}

/// A table of nothing but numbers, as text in brackets with the same rows.
std::optional<std::string> as_stencil_text(const std::string& bytes) {
  const bool is_binary = io::is_numpy(bytes) || io::is_zip(bytes);
  io::StoredArray array;
  try {
    array = io::parse_array(bytes);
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

}  // namespace

std::optional<std::string> path_in(std::string_view text) {
  if (text.starts_with('@')) return std::string(text.substr(1));
  const std::string path(text);
  std::error_code ignored;
  const bool has_known_ending =
      std::ranges::count(std::array<std::string_view, 11>{"mtx", "npy", "npz", "gz", "csv", "tsv",
                                                          "txt", "dat", "mat", "xlsx", "h5"},
                         io::extension_of(path)) > 0;
  const bool exists = text.find_first_of("./") != std::string::npos &&
                      std::filesystem::exists(path, ignored) &&
                      !std::filesystem::is_directory(path, ignored);
  return has_known_ending || exists ? std::optional(path) : std::nullopt;
}

Equation read_matrix(const Options& options) {
  for (const char* name : {"scheme", "n", "dim", "domain", "boundary", "centering", "mask", "nodes",
                           "keep-boundary", "anchor", "period", "exact"}) {
    if (options.has(name))
      throw Error(fmt::format(
          "--{} does not go with --matrix, which holds the whole discrete problem", name));
  }
  if (const Held* held = held_for(options, options.text("matrix"))) return held->equation.value();
  LayoutHints hints;
  if (options.has("grid")) {
    const int dim = axes_in(options.text("grid"));
    const Offset size = read_box(options.text("grid"), dim, 1, 2'000'000'000, "--grid");
    if (1.0 * size[0] * size[1] * size[2] > 2e9)
      throw Error("--grid is past the limit of 2e9 unknowns");
    hints.grid = grid_of(size, dim);
  }
  if (options.has("unknowns")) hints.unknowns = options.integer("unknowns", 1, 1, 16);
  if (options.has("ordering"))
    hints.interleaved = index_of_choice("ordering", options.text("ordering")) == 1;
  const std::string path = options.text("matrix");
  std::string bytes = io::read_bytes(path);
  return naming_place(path, [&] {
    const std::vector<io::SparseMatrix> parts = io::parse_matrix_parts(std::move(bytes));
    std::vector entries{parts[0].entries()};
    if (parts.size() > 1 && !parts[1].values.empty()) entries.push_back(parts[1].entries());
    return matrix_equation(entries, hints);
  });
}

Equation matrix_equation(const std::vector<SparseEntries>& parts, const LayoutHints& hints) {
  const SystemLayout layout = infer_layout(parts[0], hints);
  const auto field_of = [&](const SparseEntries& part) {
    return to_field(in_grid_order(part, layout), layout.grid);
  };
  Equation::Definition definition =
      Equation::matrix(field_of(parts[0]), parts.size() > 1 ? field_of(parts[1]) : StencilField())
          .definition();
  definition.is_interleaved = layout.interleaved;
  return Equation(definition);
}

std::optional<Equation> read_diffusion_arrays(const Options& options) {
  const std::string text = options.text("diffusion");
  if (const Held* held = held_for(options, text)) return held->equation;
  std::error_code ignored;
  const auto items = std::filesystem::exists(text, ignored) ? std::vector<std::string_view>{text}
                                                            : split_outside_brackets(text, ",");
  if (std::ranges::none_of(items, [](std::string_view item) { return path_in(item).has_value(); }))
    return std::nullopt;
  std::vector<GridArray> arrays;
  std::optional<std::array<std::array<double, 2>, 3>> box;
  for (const std::string_view item : items) {
    const std::string axis(1, items.size() > 1 && arrays.size() < 3 ? "xyz"[arrays.size()] : ' ');
    const io::ColumnNames names{
        {"k", "a", "kappa", "diffusion", "conductivity", "permeability", "perm"},
        {"k" + axis, "perm" + axis},
        {"value", "values", "u"}};
    arrays.push_back(
        with_array(path_in(item).value_or(std::string(item)), names, [&](io::StoredArray stored) {
          io::ShapedValues array = io::values_as_shaped(std::move(stored), names);
          if (!array.coordinates.empty() && !options.has("nodes") && !options.has("domain"))
            box = box_around(array.coordinates);
          const std::vector<Index> shape = shape_for(array, options);
          return as_grid_array(shape, std::move(array.values));
        }));
  }
  Equation::Definition definition =
      naming_place(text, [&] { return Equation::diffusion(arrays); }).definition();
  definition.box = box;
  return Equation(definition);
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

GridArray read_mask_array(const std::string& path) {
  const io::ColumnNames names{{"mask", "solid"}, {"value", "values", "u"}};
  return with_array(path, names, [&](io::StoredArray stored) {
    io::ShapedValues array = io::values_as_shaped(std::move(stored), names);
    return as_grid_array(array.shape, std::move(array.values));
  });
}

std::vector<double> read_node_positions(const std::string& path, int axis) {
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
    if (has_header && array.values[0] == 0 && array.values[1] <= 0)
      array.values.erase(array.values.begin());
    return array.values;
  });
}

SystemLayout layout_of(const Problem& problem) {
  return {problem.grid(), problem.spec().equation.definition().is_interleaved};
}

FileFields read_fields(const std::string& option, const std::string& path, const Problem& problem) {
  const io::ColumnNames names =
      option == "rhs" ? io::ColumnNames{{"rhs"}, {"b", "f", "source"}, {"value", "values"}, {"u"}}
                      : io::ColumnNames{{"start", "guess", "x0"},
                                        {"u", "solution"},
                                        {"value", "values"},
                                        {"b", "f", "rhs"}};
  const auto placement = problem.spec().equation.definition().matrix
                             ? std::nullopt
                             : std::optional(problem.placement());
  const auto read = [&](std::string bytes) {
    return with_array(
        path, names,
        [&](io::StoredArray array) {
          return io::values_on(layout_of(problem), placement, std::move(array), names);
        },
        std::move(bytes));
  };
  std::string bytes = io::read_bytes(path);
  const auto parts =
      naming_place(path, [&] { return io::split_complex(bytes = io::unpacked(std::move(bytes))); });
  return parts ? FileFields{read((*parts)[0]), read((*parts)[1])}
               : FileFields{read(std::move(bytes)), {}};
}

}  // namespace modegrid::analysis
