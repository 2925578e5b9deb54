#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <nanobind/stl/shared_ptr.h>

#include "bindings.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/problem/definition.hpp"

namespace modegrid::python {
namespace {

using analysis::Held;
using analysis::Options;

GridArray grid_array(const nb::ndarray<const double, nb::c_contig, nb::device::cpu>& array) {
  if (array.size() > 2'000'000'000) throw Error("the array is past the limit of 2e9 values");
  return {{array.shape_ptr(), array.shape_ptr() + array.ndim()},
          {array.data(), array.data() + array.size()}};
}

/// Each part has a value for every index, or the two lie side by side.
Equation matrix(const Vector<const std::int64_t>& starts, const Vector<const std::int32_t>& columns,
                const Vector<const double>& values, int parts, const std::vector<int>& shape,
                std::optional<int> unknowns, std::optional<bool> interleaved,
                const std::optional<GridArray>& active, const std::optional<GridArray>& points) {
  const Index size = static_cast<Index>(starts.size()) - 1;
  const auto is_column = [size](int column) { return column >= 0 && column < size; };
  if (size < 1 || size > 2'000'000'000 || parts < 1 || parts > 2 || starts(0) != 0 ||
      !std::ranges::is_sorted(span_of(starts)) ||
      static_cast<std::size_t>(starts(size)) > columns.size() ||
      values.size() != parts * columns.size() || !std::ranges::all_of(span_of(columns), is_column))
    throw Error("the sparse matrix is empty or damaged: its index arrays do not fit each other");
  if (unknowns && (*unknowns < 1 || *unknowns > 16))
    throw Error("a point has from 1 to 16 unknowns");
  LayoutHints hints{{}, unknowns, interleaved};
  if (!shape.empty()) {
    if (shape.size() > 3 || std::ranges::min(shape) < 1 ||
        std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies()) > 2e9)
      throw Error("a grid has one to three axes with points");
    hints.grid = Grid::dirichlet(shape.back(), shape.size() > 1 ? shape.rbegin()[1] : 0,
                                 shape.size() > 2 ? shape[0] : 0);
  }
  std::vector<SparseEntries> entries(parts);
  for (int part = 0; part < parts; ++part)
    entries[part] = {
        size, [start = starts.data(), column = columns.data(), value = values.data() + part, parts](
                  Index first, Index last, const VisitEntry& visit) {
          for (Index row = first; row < last; ++row) {
            for (Index k = start[row]; k < start[row + 1]; ++k)
              visit(row, column[k], value[parts * k]);
          }
        }};
  return Unlocked().run([&] {
    if (points)
      return analysis::matrix_equation(
          entries, points->shape().at(0),
          analysis::embedding_of_points(points->values(), points->shape().at(1)), hints);
    if (!active) return analysis::matrix_equation(entries, hints);
    const analysis::Embedding cells = analysis::embedding_of_cells(*active);
    return analysis::matrix_equation(entries, std::ssize(cells.places), cells, hints);
  });
}

/// The shape and the values of each array of a diffusion operator.
std::vector<std::pair<std::vector<int>, Result<double>>> coefficients_of(const Equation& equation) {
  std::vector<std::pair<std::vector<int>, Result<double>>> arrays;
  for (const GridArray& array : equation.definition().cells)
    arrays.emplace_back(array.shape(),
                        array_of(std::vector(array.values().begin(), array.values().end())));
  return arrays;
}

void make_options(Options* self, const std::vector<std::pair<std::string, std::string>>& pairs,
                  const std::optional<Equation>& equation, const std::optional<GridArray>& mask,
                  const std::array<std::vector<double>, 3>& nodes) {
  Options options;
  for (const auto& [name, value] : pairs) options.add(name, value);
  options.held = std::make_shared<Held>(Held{equation, mask, nodes});
  const bool lacks_equation = !equation && std::ranges::any_of(pairs, [](const auto& pair) {
    return pair.first != "mask" && pair.second == analysis::kHeld;
  });
  if (lacks_equation || (!mask && options.text("mask") == analysis::kHeld)) options.held.reset();
  new (self) Options(std::move(options));
}

/// For each option that the selection or the command names, whether it takes a value.
std::map<std::string, bool> option_names(const std::string& selection) {
  const auto command = std::ranges::find(analysis::commands(), selection, &analysis::Command::name);
  std::map<std::string, bool> names;
  for (const auto& spec : analysis::select_options(
           command == analysis::commands().end() ? selection : command->options))
    names[spec.name] = !spec.value.empty();
  return names;
}

}  // namespace

void bind_inputs(nb::module_& module) {
  module.attr("HELD") = std::string(analysis::kHeld);
  nb::class_<GridArray>(module, "GridArray").def(nb::new_(&grid_array));
  nb::class_<Equation>(module, "Equation")
      .def_static("matrix", &matrix, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
                  nb::arg().none(), nb::arg().none(), nb::arg().none(), nb::arg().none())
      .def_static("diffusion",
                  [](const std::vector<GridArray>& arrays) { return Equation::diffusion(arrays); })
      .def_static("elasticity", &Equation::elasticity)
      .def_static("stokes", &Equation::stokes)
      .def("coefficients", &coefficients_of)
      .def_static("element",
                  [](const std::string& text, int dim) { return Equation::element(text, dim); });
  nb::class_<Options>(module, "Options")
      .def("__init__", &make_options, nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg());
  module.def("with_phases", [](const GridArray& labels, const std::string& phases) {
    return GridArray(labels.shape(), analysis::with_phases(
                                         {labels.values().begin(), labels.values().end()}, phases));
  });
  module.def("option_names", &option_names);
  module.def("thread_count", &thread_count);
  module.def("set_thread_count", [](int threads) {
    set_thread_count(analysis::whole_number(threads, 1, 1024, "threads"));
  });
}

}  // namespace modegrid::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace modegrid;
  module.attr("version") = MODEGRID_VERSION;
  const nanobind::exception<Error> error(module, "Error", PyExc_ValueError);
  const nanobind::exception<Breakdown> breakdown(module, "Breakdown", error);
  python::bind_inputs(module);
  python::bind_formulas(module);
  python::bind_requests(module);
  python::bind_solving(module);
}
