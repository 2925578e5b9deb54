#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/discretisation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace modegrid::analysis {

namespace {

/// Entry 0 of each axis reaches from `start` steps of the finest grid onwards. Beyond the ends the
/// last entry holds.
Expression nearest_entry(const GridArray& array, const Offset& size, const Model& model,
                         const std::array<double, 3>& start) {
  std::vector<Expression> steps;
  for (int axis = 0; axis < model.dim(); ++axis)
    steps.push_back(
        (pde::coordinate(axis) -
         Expression::number(model.domain[axis][0] + start[axis] * model.spacing(axis))) /
        Expression::number(model.spacing(axis)));
  const auto table = [array, size, values = array.values()](double x, double y, double z) {
    const auto index = [&](double step, int axis) {
      return static_cast<int>(std::clamp(step, 0.0, size[axis] - 0.5));
    };
    Index place = flatten({index(x, 0), index(y, 1), index(z, 2)}, size) - array.first();
    if (place < 0) place += volume(size);
    // No row of a rank needs what lies beyond its window, but a probe of the formula may.
    return place < std::ssize(values) ? values[place] : 1;
  };
  return Expression::look_up(std::make_shared<const Expression::Table>(table), steps);
}

std::vector<double> mapped_nodes(const Expression& map, int axis, int intervals,
                                 Parameters parameters) {
  std::vector<std::string> variables;
  for (const std::string& name : symbols_of(map)) {
    if (!parameters.contains(name)) variables.push_back(name);
  }
  const std::string own = pde::coordinate(axis).name();
  // Any other name is reported as a parameter without a value.
  const std::array<std::string, 7> usual{own, "t", "s", "xi", "eta", "zeta", "x"};
  const auto* variable = std::ranges::find_first_of(usual, variables);
  std::vector<double> nodes;
  for (int i = 0; i <= intervals; ++i) {
    parameters[variable == usual.end() ? own : *variable] = static_cast<double>(i) / intervals;
    nodes.push_back(evaluate(map, parameters));
  }
  return nodes;
}

std::string shape_of(const Offset& size, int dim) {
  std::vector<int> shape;
  for (int axis = dim - 1; axis >= 0; --axis) shape.push_back(size[axis]);
  return fmt::format("({})", fmt::join(shape, ", "));
}

}  // namespace

ProblemSpec fitted_to_arrays(ProblemSpec spec) {
  const Equation::Definition& definition = spec.equation.definition();
  Domain& domain = spec.domain;
  const int dim = spec.equation.dim();
  if (!definition.cells.empty()) {
    const Offset size = size_of(definition.cells[0]);
    if (domain.intervals != Domain{}.intervals &&
        completed_box(domain.intervals, dim, 1, 1'000'000'000, "the number of intervals") != size)
      throw Error(
          fmt::format("the coefficients have the shape {}, which is not that of the intervals",
                      shape_of(size, dim)));
    if (domain.centering == Centering::vertex)
      throw Error("an array has one coefficient a cell, so the unknowns are cell-centred");
    domain.intervals = size;
    domain.centering = Centering::cell;
    const bool states_h =
        std::ranges::any_of(spec.parameters, [](const auto& bound) { return bound.first == "h"; });
    if (!domain.box && !states_h && std::ranges::count(domain.nodes, false, [](const auto& nodes) {
                                      return nodes.has_value();
                                    }) == 3)
      domain.box = definition.box;
  }
  for (int axis = 0; axis < 3; ++axis) {
    const auto& given = domain.nodes[axis];
    if (given && axis >= dim)
      throw Error(fmt::format("a {}D problem has no {} axis to stretch", dim, "xyz"[axis]));
    const auto* nodes = given ? std::get_if<std::vector<double>>(&*given) : nullptr;
    if (nodes == nullptr) continue;
    domain.intervals =
        completed_box(domain.intervals, dim, 1, 1'000'000'000, "the number of intervals");
    if (!definition.cells.empty() && std::ssize(*nodes) != domain.intervals[axis] + 1)
      throw Error(fmt::format("the {} cells along {} need {} nodes, not {}", domain.intervals[axis],
                              "xyz"[axis], domain.intervals[axis] + 1, nodes->size()));
    if (nodes->size() < 2) throw Error("an axis needs two nodes at least");
    domain.intervals[axis] = static_cast<int>(nodes->size()) - 1;
  }
  return spec;
}

bool has_arrays(const ProblemSpec& spec) {
  const auto is_array = [](const auto& field) { return field && field->index() == 1; };
  return !spec.equation.definition().cells.empty() || is_array(spec.domain.mask) ||
         std::ranges::any_of(spec.domain.nodes, is_array);
}

std::vector<double> node_positions(const ProblemSpec& spec, int axis, int intervals,
                                   const Parameters& parameters) {
  const auto& given = spec.domain.nodes[axis].value();
  std::vector<double> nodes =
      std::holds_alternative<Formula>(given)
          ? mapped_nodes(std::get<Formula>(given).expression(), axis, intervals, parameters)
          : std::get<std::vector<double>>(given);
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    if (!(nodes[i] > nodes[i - 1]) || !std::isfinite(nodes[i] - nodes[i - 1]))
      throw Error(
          fmt::format("the nodes along {} must rise, but node {} is at {:g} and node {} at {:g}",
                      "xyz"[axis], i, nodes[i - 1], i + 1, nodes[i]));
  }
  if (!spec.domain.box) return nodes;
  const auto [low, high] = (*spec.domain.box)[axis];
  const auto runs = [&](double from, double to) {
    return std::abs(nodes.front() - from) + std::abs(nodes.back() - to) <= 1e-6 * (to - from);
  };
  if (runs(low, high)) return nodes;
  if (!runs(0, 1))
    throw Error(
        fmt::format("the nodes along {} run from {:g} to {:g}, which is neither the domain's {:g} "
                    "to {:g}, nor 0 to 1",
                    "xyz"[axis], nodes.front(), nodes.back(), low, high));
  for (double& node : nodes) node = std::lerp(low, high, node);
  return nodes;
}

Expression position_formula(std::vector<double> nodes, int axis, bool periodic) {
  const auto table = [nodes = std::move(nodes), periodic](double even, double, double) {
    const double count = static_cast<double>(nodes.size() - 1);
    const double length = nodes.back() - nodes.front();
    // Both ends of an edge must find the same length, whatever the rounding of their coordinates.
    const double steps = std::round((even - nodes.front()) / length * count * 64) / 64;
    const double laps = periodic ? std::floor(steps / count) : 2 * std::round(steps / count / 2);
    const double within = std::abs(steps - laps * count);
    const double cell = std::min(std::floor(within), count - 1);
    const double position = std::lerp(nodes[static_cast<std::size_t>(cell)],
                                      nodes[static_cast<std::size_t>(cell) + 1], within - cell);
    return laps * length + (steps < laps * count ? 2 * nodes.front() - position : position);
  };
  return Expression::look_up(std::make_shared<const Expression::Table>(table),
                             {pde::coordinate(axis)});
}

Expression cell_formula(const GridArray& array, const Model& model) {
  return nearest_entry(array, size_of(array), model, {});
}

Expression mask_formula(const GridArray& array, const Model& model) {
  const Discretisation discretisation(model);
  Offset unknowns = discretisation.grid().size;
  unknowns[kComponentAxis] = 1;
  const auto fits = [&](const Offset& size) {
    return size_of(array) == size ||
           (array.shape().size() == 1 && array.shape()[0] == volume(size));
  };
  if (fits(unknowns)) {
    std::array<double, 3> start{};
    for (int axis = 0; axis < model.dim(); ++axis)
      start[axis] = (discretisation.even_placement().first[axis] - model.domain[axis][0]) /
                        model.spacing(axis) -
                    0.5;
    return nearest_entry(array, unknowns, model, start);
  }
  const Offset vertices = model.intervals + Offset::cube(model.dim(), 2) - kUnitBox;
  if (!model.cell_centred && fits(vertices))
    return nearest_entry(array, vertices, model, {-0.5, -0.5, -0.5});
  throw Error(fmt::format("the mask has the shape ({}), but the unknowns have the shape {}{}",
                          fmt::join(array.shape(), ", "), shape_of(unknowns, model.dim()),
                          model.cell_centred || vertices == unknowns
                              ? ""
                              : ", and all vertices " + shape_of(vertices, model.dim())));
}

}  // namespace modegrid::analysis
