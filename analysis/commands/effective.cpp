#include <cmath>

#include <fmt/format.h>

#include "modegrid/commands/commands.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/options/array_files.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/output/figures.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/runs.hpp"

namespace modegrid::analysis {

namespace {

io::Row row_of(const Effective& found, const std::string& property) {
  const solver::Result& result = found.result;
  const bool is_known = result.converged() || result.backward_error;
  const auto known = [&](double value) {
    return is_known ? io::Value(value) : io::Missing{"the solve did not converge"};
  };
  io::Row row;
  row.set("axis", std::string(1, "xyz"[found.axis]))
      .set(property, known(found.value))
      .set("porosity", found.porosity);
  if (property == "conductivity")
    row.set("tortuosity", found.tortuosity
                              ? known(*found.tortuosity)
                              : io::Missing{found.percolates ? "the image is not of zeros and ones"
                                                             : "no path leads across"});
  row.set("converged", result.converged()).set("iterations", Index{result.iterations});
  return row;
}

/// A formula is sampled at the centres of the cells in the unit box.
Coefficients read_image(const Options& options) {
  const std::string text = options.text("subject");
  if (has_coefficient_file({{"diffusion", text}}) || !options.has("n"))
    return read_coefficients(text, options);
  if (options.has("phases") || options.has("dtype"))
    throw Error("--phases and --dtype describe a file");
  const Options sampled = options.only("n dim").with("diffusion", text).with("centering", "cell");
  const Problem problem = read_problem(sampled);
  problem.system().require_room();
  const Buffer values = problem.system().discretisation()->coefficient(0);
  return {{as_grid_array(io::shape_of(problem.grid()), {values.begin(), values.end()})},
          problem.system().model()->domain};
}

/// The middle plane that holds the axis, with the other axis of the picture.
Panel plane_along(const Effective& found, const Grid& grid, const Placement& placement,
                  const std::string& name) {
  const std::string title = fmt::format("{} along {}", name, "xyz"[found.axis]);
  if (found.axis < 2) return field_panel(title, grid, placement, found.field);
  const int row = grid.size[1] / 2;
  std::vector<double> plane;
  for_each_point({grid.size[0], 1, grid.size[2], 1}, [&](const Offset& point) {
    plane.push_back(found.field[flatten(point + Offset::along(1, row), grid.size)]);
  });
  Panel panel = field_panel(
      fmt::format("{} at y = {:g}", title, placement.coordinate(1, row)),
      Grid::dirichlet(grid.size[0], grid.size[2]),
      {{placement.first[0], placement.first[2]}, {placement.spacing[0], placement.spacing[2], 1}},
      plane);
  (panel.image ? panel.y_label : panel.x_label) = "z";
  return panel;
}

}  // namespace

Outcome effective(const Options& options, const Progress& progress) {
  if (!options.has("subject")) throw Error("name an image, as in `modegrid effective sample.tif`");
  if (options.has("output")) io::require_solution_format(options.text("output"));
  const std::string property = options.text("property", "conductivity");
  EffectiveRequest request{
      .property = static_cast<EffectiveRequest::Property>(index_of_choice("property", property)),
      .tolerance = options.number("tol", 1e-8),
      .max_iterations = options.integer("max-iterations", 1000, 1, 100'000'000),
      .keeps_field = options.has("output") || options.has("plot")};
  for (const std::string& axis : options.all("axis"))
    request.axes.push_back(static_cast<int>(index_of_choice("axis", axis)));
  Coefficients image = read_image(options);
  const bool is_flow = request.property == EffectiveRequest::Property::permeability;
  const Grid grid =
      grid_of(size_of(image.arrays.at(0)), static_cast<int>(image.arrays[0].shape().size()));
  Placement placement{{0.5, 0.5, 0.5}};
  for (int axis = 0; image.box && axis < grid.dim; ++axis) {
    const auto [low, high] = (*image.box)[axis];
    request.spacing[axis] = placement.spacing[axis] = (high - low) / grid.size[axis];
    placement.first[axis] = low + request.spacing[axis] / 2;
  }
  const auto all = std::make_shared<std::vector<Effective>>(
      modegrid::effective(image.arrays, request, progress));

  // No value depends on which way an axis runs, or on the grey of the fluid.
  if (is_flow)
    std::erase_if(image.remarks, [](const std::string& remark) {
      return remark.find("its grey values") != std::string::npos;
    });
  Outcome outcome{{}, image.remarks};
  if (const auto values = image.arrays[0].values(); is_flow) {
    const double most = std::ranges::max(values);
    if (std::ranges::any_of(values, [&](double value) { return value > 0 && value < most; }))
      outcome.warnings.emplace_back(
          "the image has several values besides 0, and all of them count as fluid; --phases says "
          "which are solid");
  }
  outcome.table.settings.set("image", options.text("subject"))
      .set("grid", grid.shape())
      .set("tol", request.tolerance);
  if (options.has("phases")) outcome.table.settings.set("phases", options.text("phases"));
  for (const Effective& found : *all) {
    outcome.table.rows.push_back(row_of(found, property));
    outcome.succeeded = outcome.succeeded && found.result.converged();
    if (!found.percolates)
      outcome.warnings.push_back(fmt::format("no path leads across along {}", "xyz"[found.axis]));
    if (!found.result.converged())
      outcome.warnings.push_back("not converged: " + solver::describe(found.result.status));
  }
  const auto with_fields = [=] {
    EffectiveRequest again = request;
    again.keeps_field = true;
    const auto kept =
        request.keeps_field
            ? all
            : std::make_shared<std::vector<Effective>>(modegrid::effective(image.arrays, again));
    for (Effective& found : *kept) {
      if (found.field.empty()) found.field = Buffer(grid.unknowns());
    }
    return kept;
  };
  outcome.figures.emplace_back("plot", [=] {
    Figure figure{field_panel("image", grid, placement, image.arrays[0].values())};
    const auto kept = with_fields();
    for (const Effective& found : *kept) {
      if (found.percolates)
        figure.push_back(plane_along(found, grid, placement, is_flow ? "velocity" : "potential"));
    }
    return figure;
  });
  if (!options.has("output")) return outcome;
  std::ranges::copy(image.orientations, std::back_inserter(outcome.warnings));
  outcome.file_writers.emplace_back([=] {
    std::vector<std::span<const double>> fields;
    for (const Effective& found : *with_fields()) {
      std::ranges::replace_if(
          found.field, [](double value) { return std::isnan(value); }, 0);
      fields.emplace_back(found.field);
    }
    io::write_solution(options.text("output"), {grid}, placement, fields);
  });
  return outcome;
}

}  // namespace modegrid::analysis
