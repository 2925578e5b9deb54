// Reads the arrays of `--diffusion`, `--elasticity` and `--stokes`.
#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <numeric>
#include <set>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/numpy_parts.hpp"
#include "modegrid/options/array_files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

namespace {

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

/// Without `--n`, some shapes are more likely something else than a grid.
Remarks doubts_about(const io::ShapedValues& array) {
  const std::vector<Index>& shape = array.shape;
  if (array.is_text && array.coordinates.empty() && shape.size() == 2 && shape[1] <= 12 &&
      shape[0] >= 50 * shape[1])
    return {
        fmt::format("it was read as {0}x{1} cells; if it is a list with {0} numbers a line, state "
                    "its cells with --n NXxNY[xNZ]",
                    shape[1], shape[0])};
  if (shape.size() == 3 && (shape[2] == 3 || shape[2] == 4) &&
      std::min(shape[0], shape[1]) > 4 * shape[2])
    return {
        fmt::format("it was read as {}x{}x{} cells; if its last axis holds an image's colours, "
                    "keep one, or convert it to grey",
                    shape[2], shape[1], shape[0])};
  return {};
}

/// An array of one or two axes may be a flat copy of the grid that `--n` states, or of one for each
/// axis.
std::vector<Index> shape_for(const io::ShapedValues& array, const Options& options,
                             bool may_hold_axes) {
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
  const double copies =
      static_cast<double>(array.values.size()) / (1.0 * grid.size[0] * grid.size[1] * grid.size[2]);
  const bool is_list =
      own == 1 || (own == 2 && array.is_text && io::is_wrapped(array.shape, shape));
  const bool is_in_rows = own == 2 && array.shape[1] == grid.size[0];
  // With one column for each axis, the values would be in another order.
  const bool holds_axes = may_hold_axes && copies == dim && is_list && array.shape.back() != dim;
  if (array.shape != shape && !(copies == 1 && (is_list || is_in_rows)) && !holds_axes)
    throw Error(fmt::format("the array has the shape {}, but the cells of --n have the shape {}",
                            io::shape_text(array.shape), io::shape_text(shape)));
  return shape;
}

bool states_lengths(const Options& options) {
  return options.has("nodes") || options.has("domain") ||
         std::ranges::any_of(read_bindings(options),
                             [](const auto& binding) { return binding.first == "h"; });
}

std::vector<std::string_view> files_in(const std::string& text) {
  std::error_code ignored;
  return std::filesystem::exists(io::split_member(text).first, ignored)
             ? std::vector<std::string_view>{text}
             : split_outside_brackets(text, ",");
}

/// A rank's layers of a diffusion coefficient, with one more on each side. Nothing if the options
/// or the file leave any doubt about the cells, or about which rank takes them.
std::optional<GridArray> own_window(const std::string& path, const Options& options) {
  if (!options.held || !options.held->own_layers || !options.has("diffusion") ||
      options.has("dtype") || options.has("n") || options.has("dim") || options.has("scheme"))
    return std::nullopt;
  Index start = -1;
  auto array = io::read_numpy_window(path, [&](const std::vector<Index>& shape) {
    const Index cells = std::reduce(shape.begin(), shape.end(), Index{1}, std::multiplies());
    if (shape.empty() || shape.size() > 3 || cells == 0 || cells > 2'000'000'000 ||
        !doubts_about({shape, {}}).empty())
      return std::array<Index, 2>{};
    const auto [first, last] = options.held->own_layers(shape[0]);
    start = (first + shape[0] - 1) % shape[0] * (cells / shape[0]);
    return std::array{start, std::min(shape[0], last - first + 2) * (cells / shape[0])};
  });
  if (!array || start < 0) return std::nullopt;
  if (options.has("phases"))
    array->values = with_phases(std::move(array->values), options.text("phases"));
  return GridArray({array->shape.begin(), array->shape.end()}, std::move(array->values), start);
}

/// `axis` is empty unless each axis has a file.
void add_file(const std::string& path, const std::string& axis, const Options& options,
              Coefficients& all) {
  if (const auto window = naming_place(path, [&] { return own_window(path, options); }))
    return all.arrays.push_back(*window);
  const io::ColumnNames names{{"k", "a", "kappa", "diffusion", "conductivity", "permeability",
                               "perm", "modulus", "viscosity"},
                              {"k" + axis, "perm" + axis},
                              {"value", "values", "u"}};
  const auto use = [&](io::StoredArray stored) {
    if (stored.extent && !states_lengths(options)) all.box = stored.extent;
    if (!stored.orientation.empty()) add_remarks(path, {stored.orientation}, all.orientations);
    if (options.has("phases")) {
      for (const Index i : stored.missing) stored.values[i] = NAN;
    } else if (const double most = stored.values.empty() ? 0 : std::ranges::max(stored.values);
               stored.has_grey_values && most > 1) {
      add_remarks(path,
                  {fmt::format("its grey values, up to {}, are taken as the coefficients; --phases "
                               "gives each label its own",
                               most)},
                  all.remarks);
    }
    const bool states_shape = stored.states_shape;
    io::ShapedValues array = io::values_as_shaped(std::move(stored), names, options.has("n"));
    if (options.has("phases"))
      array.values = with_phases(std::move(array.values), options.text("phases"));
    if (!array.coordinates.empty() && !states_lengths(options))
      all.box = box_around(array.coordinates);
    add_remarks(path, array.remarks, all.remarks);
    if (!options.has("n")) add_remarks(path, doubts_about(array), all.remarks);
    if (!states_shape && !options.has("n"))
      throw Error(fmt::format("its {} values have no shape; state the cells with --n NXxNY[xNZ]",
                              array.values.size()));
    const std::vector<Index> shape = shape_for(array, options, axis.empty() && states_shape);
    const Index cells = std::reduce(shape.begin(), shape.end(), Index{1}, std::multiplies());
    if (cells == std::ssize(array.values))
      return all.arrays.push_back(as_grid_array(shape, std::move(array.values)));
    add_remarks(path,
                {"it holds a value for each axis of each cell, and was read as all along x, then "
                 "y, then z"},
                all.remarks);
    for (auto first = array.values.begin(); first < array.values.end(); first += cells)
      all.arrays.push_back(as_grid_array(shape, {first, first + cells}));
  };
  with_array(path, names, use, options.text("dtype"));
}

}  // namespace

std::vector<double> with_phases(std::vector<double> labels, const std::string& phases) {
  // By the highest label of each range: the lowest, and the value.
  std::map<double, std::array<double, 2>> ranges;
  for (const std::string_view item : split_outside_brackets(phases, ",;")) {
    const auto [label, value] = split_assignment(item, "phases");
    const auto ends = split_outside_brackets(label, ":");
    const double low = evaluate_text(ends.front(), {}, "--phases");
    const double high = evaluate_text(ends.back(), {}, "--phases");
    if (ends.size() > 2 || high < low)
      throw Error(fmt::format("--phases expects a label or LOW:HIGH, not '{}'", label));
    if (const auto next = ranges.lower_bound(low); next != ranges.end() && next->second[0] <= high)
      throw Error(fmt::format("--phases gives the label {} twice", std::max(low, next->second[0])));
    ranges[high] = {low, evaluate_text(value, {}, "--phases")};
  }
  std::set<double> unknown;
  for (double& label : labels) {
    const auto range = ranges.lower_bound(label);
    if (std::isnan(label)) {
      label = 0;
    } else if (range != ranges.end() && range->second[0] <= label) {
      label = range->second[1];
    } else if (unknown.size() < 9) {
      unknown.insert(label);
    }
  }
  if (!unknown.empty())
    throw Error(
        fmt::format("--phases gives no value for the label(s) {}{}", fmt::join(unknown, ", "),
                    unknown.size() == 9 ? " and perhaps more; LOW:HIGH=VALUE covers a range" : ""));
  return labels;
}

Coefficients read_coefficients(const std::string& text, const Options& options) {
  Coefficients all;
  if (const Held* held = held_for(options, text)) {
    if (options.has("phases") || options.has("dtype"))
      throw Error("phases and dtype go to the function that takes the image");
    all.arrays = held->equation.value().definition().cells;
    const auto is_first = [&](const GridArray& array) {
      return array.values().data() == all.arrays[0].values().data();
    };
    if (std::ranges::all_of(all.arrays, is_first))
      all.arrays.erase(all.arrays.begin() + 1, all.arrays.end());
    return all;
  }
  const auto items = files_in(text);
  for (const std::string_view item : items) {
    const std::string axis(items.size() > 1 && all.arrays.size() < 3 ? 1 : 0,
                           "xyz"[all.arrays.size() % 3]);
    add_file(path_in(item).value_or(std::string(item)), axis, options, all);
  }
  return all;
}

bool has_coefficient_file(const Options& options) {
  const std::string text = options.text("diffusion");
  return options.has("elasticity") || options.has("stokes") ||
         std::ranges::any_of(files_in(text),
                             [](std::string_view item) { return path_in(item).has_value(); });
}

Equation read_coefficient_files(const Options& options) {
  const std::string kind =
      options.has("elasticity") ? "elasticity" : (options.has("stokes") ? "stokes" : "diffusion");
  const std::string text = options.text(kind);
  const Coefficients found = read_coefficients(text, options);
  if (const Held* held = held_for(options, text)) return held->equation.value();
  Equation::Definition definition =
      naming_place(text, [&] {
        if (kind == "diffusion") return Equation::diffusion(found.arrays);
        if (found.arrays.size() != 1)
          throw Error(fmt::format("--{} takes one value in each cell", kind));
        return kind == "stokes" ? Equation::stokes(found.arrays[0])
                                : Equation::elasticity(found.arrays[0]);
      }).definition();
  if (found.box) definition.box = found.box;
  definition.remarks = found.remarks;
  std::ranges::copy(found.orientations, std::back_inserter(definition.remarks));
  return Equation(definition);
}

}  // namespace modegrid::analysis
