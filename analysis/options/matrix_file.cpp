// Reads `--matrix`.
#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/options/array_files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

namespace {

/// The columns x, y and z, or all that there are.
std::pair<Index, Embedding> points_in(io::StoredArray stored) {
  for (auto& column : stored.columns) {
    if (column.name.size() == 1 && column.name[0] >= 'x' && column.name[0] <= 'z')
      column.name = fmt::format("position{}", column.name[0] - 'x');
  }
  if (!stored.doubts.ragged.empty()) throw Error(stored.doubts.ragged);
  const io::StoredArray array = io::choose_columns(std::move(stored), {{"position"}}).array;
  if (array.shape.empty() || array.shape.size() > 2)
    throw Error(
        fmt::format("points need the shape (points, axes), not {}", io::shape_text(array.shape)));
  return {array.shape[0],
          embedding_of_points(array.values,
                              array.shape.size() == 1 ? 1 : static_cast<int>(array.shape[1]))};
}

/// The number of nodes, and where they lie.
std::optional<std::pair<Index, Embedding>> read_places(const Options& options) {
  if (options.has("active") && options.has("points"))
    throw Error("give --active or --points, not both");
  const auto path = [&](const char* option) {
    return path_in(options.text(option)).value_or(options.text(option));
  };
  if (options.has("points"))
    return with_array(path("points"), {{"points", "xyz", "coordinates"}}, points_in);
  if (!options.has("active")) return std::nullopt;
  // The number of rows shows whether a value was lost.
  Remarks ignored;
  const Embedding cells = embedding_of_cells(read_mask_array(path("active"), ignored));
  return std::pair(std::ssize(cells.places), cells);
}

}  // namespace

LayoutHints read_layout_hints(const Options& options) {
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
  return hints;
}

Equation read_matrix(const Options& options) {
  for (const char* name : {"scheme", "n", "dim", "domain", "boundary", "centering", "mask", "nodes",
                           "keep-boundary", "anchor", "period", "exact"}) {
    if (options.has(name))
      throw Error(fmt::format(
          "--{} does not go with --matrix, which holds the whole discrete problem", name));
  }
  if (const Held* held = held_for(options, options.text("matrix"))) return held->equation.value();
  const LayoutHints hints = read_layout_hints(options);
  const auto places = read_places(options);
  const std::string path = options.text("matrix");
  std::string bytes = io::read_bytes(path);
  return naming_place(path, [&] {
    const std::vector<io::SparseMatrix> parts = io::parse_matrix_parts(std::move(bytes));
    std::vector entries{parts[0].entries()};
    if (parts.size() > 1 && !parts[1].values.empty()) entries.push_back(parts[1].entries());
    Equation::Definition definition =
        (places ? matrix_equation(entries, places->first, places->second, hints)
                : matrix_equation(entries, hints))
            .definition();
    const SystemLayout layout{definition.matrix.value().grid(), definition.is_interleaved};
    for (Index i = 0; i < std::ssize(parts[0].rhs); ++i)
      definition.rhs.push_back(parts[0].rhs[layout.stored_index(i)]);
    return Equation(definition);
  });
}

}  // namespace modegrid::analysis
