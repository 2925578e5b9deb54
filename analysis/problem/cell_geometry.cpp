#include "modegrid/problem/cell_geometry.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/discretisation.hpp"
#include "modegrid/problem/gridded_data.hpp"

namespace modegrid::analysis {
namespace {

/// The position of a point, or with `slope` the relative length of the cell that holds it.
Expression piecewise_linear(std::vector<double> nodes, int axis, bool slope) {
  const auto table = [nodes = std::move(nodes), slope](double even, double, double) {
    const auto count = static_cast<double>(nodes.size() - 1);
    const double step = (nodes.back() - nodes.front()) / count;
    const double steps = (even - nodes.front()) / step;
    const double cell = std::clamp(std::floor(steps), 0.0, count - 1);
    const double* ends = &nodes[static_cast<std::size_t>(cell)];
    return slope ? (ends[1] - ends[0]) / step : std::lerp(ends[0], ends[1], steps - cell);
  };
  return Expression::look_up(std::make_shared<const Expression::Table>(table),
                             {pde::coordinate(axis)});
}

}  // namespace

CellGeometry::CellGeometry(const ProblemSpec& spec, const Model& box, bool has_elements)
    : positions(box.stretching) {
  for (int axis = 0; axis < 3; ++axis) {
    if (!positions[axis]) continue;
    const Expression step = pde::mesh_size(axis);
    stretch[axis] = pde::at_positions(step, box.stretching) / step;
    if (has_elements) {
      const auto nodes = node_positions(spec, axis, box.intervals[axis], box.parameters);
      positions[axis] = piecewise_linear(nodes, axis, false);
      stretch[axis] = piecewise_linear(nodes, axis, true);
    }
    places_[pde::coordinate(axis).name()] = positions[axis].value();
    places_[step.name()] = stretch[axis] * step;
  }
}

Expression CellGeometry::placed(const Expression& formula) const {
  return places_.empty() ? formula : substitute(formula, places_);
}

Expression mask_on_cells(const GridArray& array, const Model& box, const cells::Layout& layout) {
  const bool fits_cells = size_of(array) == box.intervals;
  if (layout.is_collocated() && (!fits_cells || Discretisation(box).grid().size == box.intervals))
    return mask_formula(array, box);
  if (!fits_cells)
    throw Error(
        fmt::format("the mask has the shape ({}), but needs a value for each of the {} cells",
                    fmt::join(array.shape(), ", "),
                    Grid{.dim = box.dim(), .size = box.intervals, .origin = {}}.shape()));
  Expression touched = 0;
  for_each_point(Offset::cube(box.dim(), 2), [&](const Offset& corner) {
    Substitutions nudged;
    for (int axis = 0; axis < box.dim(); ++axis) {
      Expression at = pde::coordinate(axis) +
                      Expression::number((2 * corner[axis] - 1) * 1e-3 * box.spacing(axis));
      if (box.boundary[axis][0].kind == Side::Kind::periodic) {
        const auto [low, high] = box.domain[axis];
        at = at +
             Expression::number(high - low) * Expression::call("<", {at, Expression::number(low)});
      }
      nudged[pde::coordinate(axis).name()] = at;
    }
    touched = touched + Expression::call("abs", {substitute(cell_formula(array, box), nudged)});
  });
  return touched;
}

}  // namespace modegrid::analysis
