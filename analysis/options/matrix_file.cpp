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
    Equation::Definition definition = matrix_equation(entries, hints).definition();
    const SystemLayout layout{definition.matrix.value().grid(), definition.is_interleaved};
    for (Index i = 0; i < std::ssize(parts[0].rhs); ++i)
      definition.rhs.push_back(parts[0].rhs[layout.stored_index(i)]);
    return Equation(definition);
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

}  // namespace modegrid::analysis
