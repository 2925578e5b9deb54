#include <algorithm>
#include <cmath>
#include <string>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/request.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/local_analysis.hpp"
#include "modegrid/prediction/on_cells.hpp"

namespace modegrid::analysis {
namespace {

/// Runs another command with those of the options that it takes.
Outcome ask(const std::string& command, const Options& options, const Progress& progress = {}) {
  return run(command, options.only(std::ranges::find(commands(), command, &Command::name)->options),
             progress);
}

Figure figure_of(const Outcome& outcome) { return outcome.figures.front().second(); }

/// Those of the keys that the row has, each with its meaning.
PageTable explained(const io::Row& row, const std::vector<std::array<const char*, 2>>& meanings) {
  PageTable table{.caption = {}, .rows = {}, .has_header = false};
  for (const auto& [key, meaning] : meanings) {
    if (const io::Value* value = row.find(key))
      table.rows.push_back(io::Row().set("meaning", meaning).set("value", *value));
  }
  return table;
}

/// The coefficients as they lie on the grid, north row first: a table for each plane.
std::vector<PageTable> stencil_tables(const Stencil<double>& stencil, const std::string& caption) {
  Offset far;
  for (const auto& entry : stencil)
    far = combine(far, entry.first, [](int a, int b) { return std::max(a, std::abs(b)); });
  std::vector<PageTable> planes;
  for (int z = -far[2]; z <= far[2]; ++z) {
    PageTable& plane = planes.emplace_back(
        PageTable{.caption = far[2] == 0 ? caption : fmt::format("{}, plane {:+}", caption, z),
                  .rows = {},
                  .has_header = false});
    for (int y = far[1]; y >= -far[1]; --y) {
      io::Row& row = plane.rows.emplace_back();
      for (int x = -far[0]; x <= far[0]; ++x) row.set(std::to_string(x), stencil[{x, y, z}]);
    }
  }
  return planes;
}

Section operator_section(const Options& options) {
  const Problem problem = read_problem(options);
  Section section{"The operator"};
  if (const CellSystem* system = problem.system().cells()) {
    PageTable fields{.caption = "The unknowns of one cell", .rows = {}};
    const cells::Layout& layout = system->a.mesh.layout;
    for (const cells::Field& field : layout.fields) {
      io::Row& row =
          fields.rows.emplace_back()
              .set("field", field.name)
              .set("unknowns", std::ranges::count_if(field.unknowns, [](int k) { return k >= 0; }));
      for (int axis = 0; axis < layout.dim; ++axis)
        row.set(fmt::format("places along {}", "xyz"[axis]), field.nodes[axis]);
    }
    section.tables = {fields};
    return section;
  }
  const StencilField& matrix = problem.matrix().matrix;
  if (matrix.grid().components() == 1) {
    section.tables =
        stencil_tables(matrix.at(matrix.grid().size / Offset{2, 2, 2, 2}),
                       "The stencil in the middle of the " + matrix.grid().shape() + " grid");
  }
  if (options.has("matrix") || options.has("nodes") || has_coefficient_file(options))
    return section;
  try {
    const Outcome outcome = ask("symbol", options.with("levels", "1").without("n"));
    io::Row formulas;
    for (const io::Row& line : outcome.table.layouts[0].second)
      formulas.set(io::to_text(*line.find("quantity")), *line.find("formula"));
    section.tables.push_back(explained(formulas, {{"stencil", "Stencil"},
                                                  {"rhs_weights", "Weights of the right-hand side"},
                                                  {"symbol", "Symbol"},
                                                  {"pde", "It approximates"},
                                                  {"order", "To order"},
                                                  {"amplification", "Amplification factor"},
                                                  {"where", "where"}}));
  } catch (const Error& why) {
    section.paragraphs.push_back(fmt::format("There are no formulas: {}.", why.what()));
  }
  return section;
}

Section smoothing_section(const Options& options) {
  if (options.text("coarsening").starts_with('q') || options.text("coarsening") == "1")
    return {"Smoothing",
            {"The cells do not grow, so no frequency is rough, and there is no smoothing factor."}};
  const Outcome outcome = ask("smoothing", options);
  return {"Smoothing",
          {outcome.table.rows[0].find("worst_point") != nullptr
               ? "The coefficients are frozen all over the grid, and the factors are those of the "
                 "worst place."
               : "One sweep multiplies each Fourier mode of the error by the factor in the figure. "
                 "The smoothing factor is the largest among the rough modes, which the coarse grid "
                 "cannot represent."},
          {explained(outcome.table.rows[0],
                     {{"rho", "Smoothing factor"},
                      {"rho_dirichlet", "With Dirichlet sides"},
                      {"rho_half_open", "With half of the edge counted as smooth"},
                      {"theta", "Worst frequency, in radians"},
                      {"h_ellipticity", "h-ellipticity"},
                      {"worst_point", "Worst grid point"}})},
          figure_of(outcome)};
}

Section spectrum_section(const Options& options) {
  Section section{"The cycle"};
  if (const Problem problem = read_problem(options); problem.system().varies()) {
    const Method method = read_method(options, problem);
    if (is_on_cells(problem, method))
      return {"The cycle",
              {"The coefficients vary, so the prediction below is that of the slowest of a few "
               "places."}};
    const FrozenMap map(problem, method.level(0).pre_smoother,
                        {.coarsening = method.level(0).coarsening});
    const auto [place, factors] =
        slowest_place(problem, method, map.worst_point, read_frequencies(options));
    section.paragraphs = {
        place.is_window
            ? "The eigenvalues of the cycle, for a window of coefficients around the jump, "
              "repeated in mirror images."
            : "The eigenvalues of the cycle, for the coefficients frozen at the worst place."};
    section.tables = {
        explained(io::Row().set("rho", factors.rho), {{"rho", "Convergence factor"}})};
    section.figure = {spectrum_panel("Spectrum",
                                     fourier::cycle_spectrum(place.a, place.method, place.sampling),
                                     0, factors.rho)};
    return section;
  }
  const Outcome outcome = ask("predict", options.without("boundary"));
  section.paragraphs = {
      "The largest eigenvalue of the cycle is the factor by which it reduces the error in the long "
      "run."};
  section.tables = {
      explained(outcome.table.rows[0], {{"rho", "Spectral radius"},
                                        {"rho_cycle", "Spectral radius of the whole cycle"},
                                        {"norm", "Norm, which bounds a single cycle"},
                                        {"skipped", "Singular blocks left out"}})};
  section.figure = figure_of(outcome);
  return section;
}

}  // namespace

Outcome report(const Options& given, const Progress& progress) {
  if (!given.has("output")) throw Error("report needs --output FILE.html");
  require_page_format(given.text("output"));
  if (has_many_cases(given)) throw Error("a report is on one method; give --smoother once");
  const Options options = Request(given.without("output"), kTwoGrids).options;
  Outcome outcome = ask("check", options, progress);
  const io::Row& findings = outcome.table.rows[0];
  const std::string smoother = io::to_text(*findings.find("smoother"));
  // The check may have raised n, and the whole page is about one grid.
  Options stated = options.with("smoother", smoother);
  if (const io::Value* n = outcome.table.settings.find("n");
      n != nullptr && !has_coefficient_file(options))
    stated = stated.with("n", io::to_text(*n, true));
  Options finest = stated;
  for (const char* name : {"smoother", "coarsening", "restrict", "prolong"}) {
    const std::string levels = stated.text(name);
    finest = finest.with(name, std::string(split_outside_brackets(levels, ";")[0]));
  }

  PageTable settings{.caption = {},
                     .rows = {io::Row().set("name", "smoother").set("value", smoother)},
                     .has_header = false};
  for (const auto& [name, value] : outcome.table.settings)
    settings.rows.push_back(io::Row().set("name", name).set("value", value));
  const Section measured{
      "Predicted and measured",
      outcome.warnings,
      {explained(findings, {{"predicted", "Predicted by Fourier analysis"},
                            {"measured_periodic", "Measured on a periodic grid"},
                            {"predicted_dirichlet", "Estimated with boundaries, from strips"},
                            {"measured_dirichlet", "Measured with boundaries"},
                            {"cycles_to_tolerance", "Cycles for eight digits"},
                            {"mode_error", "Gap between one sweep and its symbol"}})},
      {figure_of(outcome).back()}};
  std::string subject;
  for (const char* name :
       {"operator", "stencil", "pde", "diffusion", "matrix", "element", "elasticity", "stokes"})
    subject += options.text(name);
  if (subject.size() > 60) subject = "the operator below";
  const std::string verdict = io::to_text(*findings.find("verdict"));
  const bool undecided = verdict.starts_with("inconclusive");
  outcome.page =
      Page{fmt::format("{} on {}", smoother, subject),
           fmt::format("The error falls by a factor of {:.3g} in each cycle by prediction, and "
                       "{:.3g} by measurement. {} {}.",
                       findings.number("predicted").value_or(INFINITY),
                       findings.number("measured_dirichlet").value_or(INFINITY),
                       undecided ? "This is" : "They", verdict),
           !outcome.succeeded
               ? Tone::bad
               : (!undecided && findings.number("predicted").value_or(1) < 0.9 ? Tone::good
                                                                               : Tone::doubtful),
           "modegrid report " + as_arguments(given),
           {operator_section(finest),
            smoothing_section(finest),
            spectrum_section(stated),
            measured,
            {"Settings", {}, {settings}}}};
  outcome.figures.clear();
  return outcome;
}

}  // namespace modegrid::analysis
