#include "modegrid/commands/settings.hpp"

#include <string>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

io::Row operator_settings(const Problem& problem, const Options& options) {
  const Model* model = problem.system().model();
  io::Row row;
  for (const char* name :
       {"operator", "stencil", "pde", "diffusion", "elasticity", "stokes", "phases", "dtype",
        "matrix", "element", "fields", "scheme", "domain", "centering", "mask"}) {
    if (options.has(name)) row.set(name, options.text(name));
  }
  if (options.has("boundary"))
    row.set("boundary", fmt::format("{}", fmt::join(options.all("boundary"), ", ")));
  if (options.has("nodes"))
    row.set("nodes", fmt::format("{}", fmt::join(options.all("nodes"), ", ")));
  if (options.has("keep-boundary")) row.set("keep-boundary", true);
  for (const char* name : {"anchor", "period"}) {
    if (options.has(name)) row.set(name, options.text(name));
  }
  if (options.has("matrix") && problem.grid().components() > 1)
    row.set("unknowns", Index{problem.grid().components()})
        .set("ordering", layout_of(problem).interleaved ? "interleaved" : "blocked");
  if (options.has("matrix")) return row;
  if (model != nullptr && model->cell_centred) row.set("centering", "cell");
  const int dim = problem.dim();
  row.set("dim", Index{dim});
  Names swept;
  for (const char* option : {"sweep", "worst", "vary"}) {
    for (const std::string& text : options.all(option))
      swept.insert(split_assignment(text, option).first);
  }
  const Offset& n = problem.system().intervals();
  if (!swept.contains("n"))
    row.set("n", n == Offset::cube(dim, n[0]) ? io::Value(Index{n[0]})
                                              : Grid{.dim = dim, .size = n, .origin = {}}.shape());
  for (const auto& [name, value] : problem.system().parameters()) {
    const bool mesh_size =
        name == "h" || name == "h0" || name == "hx" || name == "hy" || name == "hz";
    if (!swept.contains(name) && !mesh_size) row.set(name, value);
  }
  // Complex values are shown as they were typed.
  for (const std::string& list : options.all("set")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto [name, value] = split_assignment(item, "set");
      if (!problem.system().parameters().contains(name)) row.set(name, value);
    }
  }
  return row;
}

io::Row problem_settings(const Problem& problem, const Options& options) {
  io::Row row = operator_settings(problem, options);
  const CellSystem* system = problem.system().cells();
  if (options.has("sweep")) return row;
  if (system != nullptr && !system->numbering.is_one_grid)
    return row.set("unknowns", problem.grid().unknowns());
  row.set("grid", problem.grid().shape());
  return row;
}

io::Row method_settings(const Options& options) {
  io::Row row;
  for (const OptionSpec& spec : select_options("Method Iteration Sampling")) {
    if (spec.name == "smoother" || !options.has(spec.name)) continue;
    const std::string text = options.text(spec.name);
    const bool count = !text.empty() && text.size() < 10 &&
                       text.find_first_not_of("0123456789") == std::string::npos &&
                       spec.name != "coarsening";
    row.set(spec.name, spec.value.empty() ? io::Value(true)
                                          : (count ? io::Value(Index{std::stol(text)}) : text));
  }
  return row;
}

io::Row place_of(const Problem& problem, const Offset& worst_point) {
  std::vector<double> indices;
  std::vector<double> position;
  for (int axis = 0; axis < problem.dim(); ++axis) {
    indices.push_back(worst_point[axis]);
    position.push_back(problem.placement().coordinate(axis, worst_point[axis]));
  }
  io::Row row;
  row.set("worst_point", indices);
  if (position != indices) row.set("worst_position", position);
  return row;
}

io::Value frequency_value(const fourier::Frequency& theta, int dim) {
  std::vector<double> components(theta.begin(), theta.begin() + dim);
  for (double& angle : components) angle += 0.0;  // turns -0 into 0
  return components;
}

static Panel cell_amplification_panel(const Problem& problem, const Smoother& smoother,
                                      const SmoothingRequest& request) {
  const CellSystem system = cell_system(problem);
  const Smoothing worst = modegrid::smoothing(problem, smoother, request);
  Position place{};
  for (int axis = 0; axis < problem.grid().dim && worst.worst_point; ++axis)
    place[axis] = ((*worst.worst_point)[axis] + 0.5) / problem.grid().size[axis];
  const lattices::Roughness rough = roughness_of(request);
  const auto factor = lattices::amplification(worst.worst_point ? system.frozen(place) : system.a,
                                              smoother, request.sweeps, rough);
  return amplification_panel(
      {smoother.name, problem.dim(), system.a.mesh.layout.size() > 20 ? 16 : 48, factor,
       rough.is_red_black},
      rough.coarsening, worst.theta);
}

Panel smoothing_panel(const Problem& problem, const Smoother& smoother,
                      const SmoothingRequest& request) {
  if (is_on_cells(problem, method_of(smoother, request)))
    return cell_amplification_panel(problem, smoother, request);
  if (!problem.system().varies())
    return amplification_panel(problem.system().fourier_operator(Method::with(smoother)), smoother,
                               request.coarsening, request.sweeps,
                               modegrid::smoothing(problem, smoother, request).theta);
  const FrozenMap map(problem, smoother, request);
  const Placement placement = problem.placement();
  Grid sampled = problem.grid();
  sampled.size = map.samples;
  Placement spread = placement;
  for (int axis = 0; axis < sampled.dim; ++axis) {
    spread.first[axis] = placement.coordinate(axis, map.margin[axis]);
    spread.spacing[axis] *= map.step[axis];
    spread.stretched[axis].resize(placement.stretched[axis].empty() ? 0 : map.samples[axis]);
    for (int i = 0; i < std::ssize(spread.stretched[axis]); ++i)
      spread.stretched[axis][i] = placement.coordinate(axis, map.margin[axis] + i * map.step[axis]);
  }
  Panel result = field_panel("smoothing factor", sampled, spread, map.factors);
  result.title = smoother.name;
  result.series.push_back(
      {"worst place",
       Series::Style::marker,
       {{placement.coordinate(0, map.worst_point[0]),
         result.image ? placement.coordinate(1, map.worst_point[1]) : map.worst.rho}}});
  return result;
}

void write_spectrum(const std::string& path, const std::vector<fourier::Complex>& values) {
  io::write_file(path, [&](std::ostream& out) {
    out << "real,imag\n";
    for (const auto& z : values) out << fmt::format("{},{}\n", z.real(), z.imag());
  });
}

io::Value cg_iterations_of(const Preconditioning& found) {
  return found.cg_iterations
             ? io::Value(Index{*found.cg_iterations})
             : io::Missing{"the operator and the cycle are not both symmetric and definite"};
}

}  // namespace modegrid::analysis
