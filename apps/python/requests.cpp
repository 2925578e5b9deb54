#include <algorithm>
#include <optional>
#include <sstream>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/commands/cases.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/commands/searches.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/options/request_options.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/runs/runs.hpp"

namespace modegrid::python {
namespace {

using analysis::Options;
using analysis::Outcome;
using analysis::Panel;
using analysis::Series;
using cells::Complex;

std::string written(const Outcome& outcome, io::Format format) {
  std::ostringstream out;
  io::write_table(out, outcome.table, format);
  return out.str();
}

nb::dict as_dict(const Panel& panel) {
  nb::dict result;
  result["labels"] = std::tuple(panel.title, panel.x_label, panel.y_label);
  result["scales"] = std::tuple(panel.log_x, panel.log_y, panel.equal_scales);
  nb::list series;
  for (const Series& one : panel.series)
    series.append(std::tuple(one.label, static_cast<int>(one.style), one.points));
  result["series"] = series;
  if (const auto& image = panel.image)
    result["image"] = nb::make_tuple(image->label, image->width, image->x, image->y,
                                     array_of(image->values), image->contours);
  return result;
}

nb::list figure_of(const Outcome& outcome) {
  const auto found =
      std::ranges::find(outcome.figures, "plot", [](const auto& figure) { return figure.first; });
  if (outcome.figures.empty()) throw Error("this result has no figure");
  nb::list panels;
  for (const Panel& panel :
       Unlocked().run((found == outcome.figures.end() ? outcome.figures[0] : *found).second))
    panels.append(as_dict(panel));
  return panels;
}

/// The real part, the imaginary part and the history; None if this is no solve.
nb::object solution_of(const Outcome& outcome) {
  const auto& solution = outcome.solution;
  if (!solution) return nb::none();
  return nb::make_tuple(array_of<double>(solution->u, solution),
                        array_of<double>(solution->imaginary, solution), solution->result.history);
}

/// What was found before Ctrl-C goes with the exception, as its attribute `outcome`.
template <class Work>
Outcome keeping_outcome(Unlocked& unlocked, Work work) {
  std::optional<Outcome> outcome;
  try {
    unlocked.run([&] { return outcome.emplace(work()).succeeded; });
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  } catch (const nb::python_error& error) {
    if (outcome && error.matches(PyExc_KeyboardInterrupt)) {
      outcome->figures.clear();
      nb::setattr(error.value(), "outcome", nb::cast(*outcome));
    }
    throw;
  } catch (const Interrupted&) {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    throw;
  }
  return std::move(outcome).value();
}

Outcome run(const std::string& command, const Options& options, nb::handle show) {
  Unlocked unlocked;
  return keeping_outcome(unlocked,
                         [&] { return analysis::run(command, options, unlocked.progress(show)); });
}

/// `build` gives the options for a set of values.
/// With `figure_around` it only draws the landscape there, so that no outcome holds a Python
/// function.
Outcome optimize_with(const Options& options, const nb::callable& build,
                      const std::optional<std::vector<double>>& figure_around, nb::handle show) {
  Unlocked unlocked;
  const auto trial = [&](const Parameters& values) {
    Options built;
    if (!unlocked.call_python([&] { built = nb::cast<Options>(build(values)); }))
      throw Interrupted();
    const analysis::Case c = analysis::Request(built, analysis::kTwoGrids).first();
    return Trial{c.problem, c.method,
                 analysis::read_smoothing_request(built, c.problem, c.method).sweeps};
  };
  return keeping_outcome(unlocked, [&] {
    const Search search = analysis::read_search(options, trial);
    if (figure_around) {
      if (figure_around->size() != search.vary.size()) throw Error("each parameter needs a value");
      Outcome outcome;
      outcome.figures.emplace_back(
          "plot", [figure = analysis::landscape(analysis::minimax_of(search), *figure_around,
                                                "rho")] { return figure; });
      return outcome;
    }
    Outcome outcome = analysis::outcome_of(optimize(search, unlocked.progress(show)),
                                           analysis::minimax_of(search));
    outcome.figures.clear();
    return outcome;
  });
}

Result<Complex> spectrum(const Options& options) {
  Unlocked unlocked;
  return array_of(unlocked.run([&] {
    const analysis::Case c = analysis::Request(options, analysis::kTwoGrids).first();
    const Frequencies frequencies = analysis::read_frequencies(options);
    if (!options.has("preconditioner") && !options.has("preconditions"))
      return analysis::error_spectrum(c.problem, c.method, frequencies, unlocked.progress());
    return predict_preconditioner(c.problem, c.method,
                                  analysis::stencil_text(options.text("preconditions")),
                                  frequencies)
        .spectrum;
  }));
}

/// Three angles for each frequency. Returns the matrices one after another, and their size.
std::pair<Result<Complex>, Index> symbols(const Options& options, bool of_method,
                                          const Vector<const double>& angles) {
  Unlocked unlocked;
  auto [values, size] = unlocked.run([&] {
    const analysis::Case c = analysis::Request(options, analysis::kTwoGrids).first();
    const lattices::Matrices matrices =
        analysis::symbol_matrices(c.problem, of_method ? std::optional(c.method) : std::nullopt);
    const std::size_t count = angles.size() / 3;
    require_memory(16.0 * static_cast<double>(count * matrices.size * matrices.size),
                   "the symbols");
    std::vector<Complex> all;
    for (std::size_t k = 0; k < count && unlocked.goes_on(); ++k)
      std::ranges::copy(matrices.at({angles(3 * k), angles(3 * k + 1), angles(3 * k + 2)}),
                        std::back_inserter(all));
    return std::pair(std::move(all), matrices.size);
  });
  return {array_of(std::move(values)), size};
}

/// Rows, columns and values.
std::tuple<Result<Index>, Result<Index>, Result<Complex>> entries(const Options& options) {
  auto [rows, columns, values] = Unlocked().run([&] {
    const Problem problem = analysis::read_problem(options);
    const SystemLayout layout = analysis::layout_of(problem);
    std::tuple<std::vector<Index>, std::vector<Index>, std::vector<Complex>> all;
    analysis::for_each_entry(problem, [&](Index row, Index column, double real, double imaginary) {
      std::get<0>(all).push_back(layout.stored_index(row));
      std::get<1>(all).push_back(layout.stored_index(column));
      std::get<2>(all).emplace_back(real, imaginary);
    });
    return all;
  });
  return {array_of(std::move(rows)), array_of(std::move(columns)), array_of(std::move(values))};
}

}  // namespace

void bind_requests(nb::module_& module) {
  nb::class_<Outcome>(module, "Outcome")
      .def_ro("warnings", &Outcome::warnings)
      .def("json", [](const Outcome& outcome) { return written(outcome, io::Format::json); })
      .def("text", [](const Outcome& outcome) { return written(outcome, io::Format::text); })
      .def("write_files",
           [](const Outcome& outcome) {
             Unlocked().run([&] {
               for (const auto& write : outcome.file_writers) write();
               return true;
             });
           })
      .def("figure", &figure_of)
      .def("solution", &solution_of);
  module.def("run", &run, nb::arg(), nb::arg(), nb::arg().none());
  module.def("optimize_with", &optimize_with, nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg().none());
  module.def("spectrum", &spectrum);
  module.def("symbols", &symbols);
  module.def("entries", &entries);
}

}  // namespace modegrid::python
