// Reads the arrays of `--diffusion`.
#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <numeric>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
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

}  // namespace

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
  Remarks remarks;
  for (const std::string_view item : items) {
    const std::string axis(1, items.size() > 1 && arrays.size() < 3 ? "xyz"[arrays.size()] : ' ');
    const io::ColumnNames names{
        {"k", "a", "kappa", "diffusion", "conductivity", "permeability", "perm"},
        {"k" + axis, "perm" + axis},
        {"value", "values", "u"}};
    const std::string path = path_in(item).value_or(std::string(item));
    with_array(path, names, [&](io::StoredArray stored) {
      if (stored.extent && !states_lengths(options))
        box = {{(*stored.extent)[0], (*stored.extent)[1], {0, 1}}};
      io::ShapedValues array = io::values_as_shaped(std::move(stored), names, options.has("n"));
      if (!array.coordinates.empty() && !states_lengths(options))
        box = box_around(array.coordinates);
      add_remarks(path, array.remarks, remarks);
      if (!options.has("n")) add_remarks(path, doubts_about(array), remarks);
      const std::vector<Index> shape = shape_for(array, options, items.size() == 1);
      const Index cells = std::reduce(shape.begin(), shape.end(), Index{1}, std::multiplies());
      if (cells == std::ssize(array.values)) {
        arrays.push_back(as_grid_array(shape, std::move(array.values)));
        return;
      }
      add_remarks(path,
                  {"it holds a value for each axis of each cell, and was read as all along x, then "
                   "y, then z"},
                  remarks);
      for (auto first = array.values.begin(); first < array.values.end(); first += cells)
        arrays.push_back(as_grid_array(shape, {first, first + cells}));
    });
  }
  Equation::Definition definition =
      naming_place(text, [&] { return Equation::diffusion(arrays); }).definition();
  definition.box = box;
  definition.remarks = remarks;
  return Equation(definition);
}

}  // namespace modegrid::analysis
