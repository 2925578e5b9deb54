#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cavity/driven_cavity.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/output/figures.hpp"

namespace modegrid::analysis {

Outcome cavity(const Options& options, const Progress& progress) {
  const double re = options.number("re", 100);
  const int n = options.integer("n", 64, 4, 4096);
  const double tolerance = options.number("tol", 1e-8);
  if (!(re > 0) || !(tolerance > 0)) throw Error("--re and --tol must be positive");
  if (options.has("output")) io::require_solution_format(options.text("output"));
  const CavityFlow flow = solve_cavity(re, n, tolerance, progress);

  Outcome outcome{{}};
  outcome.succeeded = flow.converged;
  outcome.table.settings.set("re", re).set("n", Index{n}).set("tol", tolerance);
  Grid grid = Grid::dirichlet(n + 1, n + 1);
  const Placement placement{{}, {1.0 / n, 1.0 / n, 1}};
  const Index vortex = std::ranges::max_element(flow.psi) - flow.psi.begin();
  const Offset point = unflatten(vortex, grid.size);
  const auto result = [&](double value) {
    return flow.converged ? io::Value(value) : io::Missing{"the iteration did not converge"};
  };
  io::Row& row = outcome.table.rows.emplace_back();
  row.set("psi_max", result(flow.psi[vortex])).set("vorticity", result(flow.vorticity[vortex]));
  row.set("x", result(1.0 * point[0] / n))
      .set("y", result(1.0 * point[1] / n))
      .set("converged", flow.converged)
      .set("newton_steps", Index{flow.newton_steps});
  if (!flow.converged) {
    outcome.warnings.push_back(
        fmt::format("not converged: the continuation got no further than Re = {:g}; a finer grid "
                    "may reach higher",
                    flow.re));
    return outcome;
  }
  if (flow.left_branch) {
    outcome.warnings.emplace_back(
        "the continuation lost its branch on the way: the discrete equations may have several "
        "solutions here, and this one need not be the physical flow; compare with a finer grid");
  }
  outcome.figures.emplace_back("plot", [=] {
    Figure figure{field_panel("stream function", grid, placement, flow.psi), {}};
    std::vector<double> clipped = flow.vorticity;
    for (double& value : clipped) value = std::clamp(value, -6.0, 6.0);
    figure[1] = field_panel("vorticity (cut off at ±6)", grid, placement, clipped);
    figure[0].image->contours = {-2e-3, -1e-3, -2e-4, -1e-5, 1e-4, 0.01, 0.03,
                                 0.05,  0.07,  0.09,  0.1,   0.11, 0.115};
    figure[1].image->contours = {-5, -3, -1, 0, 1, 2, 3, 5};
    return figure;
  });
  if (!options.has("output")) return outcome;
  grid.size[kComponentAxis] = 2;
  std::vector<double> both = flow.psi;
  both.insert(both.end(), flow.vorticity.begin(), flow.vorticity.end());
  outcome.file_writers.emplace_back(
      [=] { io::write_solution(options.text("output"), {grid}, placement, {both}); });
  return outcome;
}

}  // namespace modegrid::analysis
