#pragma once

#include "modegrid/expression/expression.hpp"
#include "modegrid/problem/problem.hpp"

#include <vector>
/// Arrays and node positions as formulas, so that one assembly serves them all.

namespace modegrid::analysis {

struct Model;

/// The description with the intervals, centring and box that its arrays imply.
ProblemSpec fitted_to_arrays(ProblemSpec spec);

/// Whether arrays tie the problem to its own grid.
bool has_arrays(const ProblemSpec& spec);

/// The positions of an axis's vertices, within the box if one is given.
std::vector<double> node_positions(const ProblemSpec& spec, int axis, int intervals,
                                   const Parameters& parameters);

/// Joins the nodes by straight lines. Beyond a side the steps are mirrored, or repeat.
Expression position_formula(std::vector<double> nodes, int axis, bool periodic);

/// The value of the cell that holds the point.
Expression cell_formula(const GridArray& array, const Model& model);

/// The value at the nearest unknown. Throws unless the array fits the grid.
Expression mask_formula(const GridArray& array, const Model& model);

}  // namespace modegrid::analysis
