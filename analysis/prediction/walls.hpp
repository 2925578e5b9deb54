/// What the walls of a box do to a method, by the analysis of strips.
#pragma once
#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

/// The factor of the box, from its strips s and the factor r without walls: each pair of walls
/// multiplies r by s / r. Throws `Breakdown` for what a strip cannot take.
double box_factor(const Problem& problem, const Method& method, const Progress& progress);

/// A cell-centred method asks for a cell-centred grid, unless the problem names another.
Problem centred_for(const Problem& problem, const Method& method);

}  // namespace modegrid::analysis
