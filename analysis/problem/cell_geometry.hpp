/// Stretched axes and masks for a problem on cells, as formulas on its even mesh.
#pragma once

#include <array>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/problem/model.hpp"

namespace modegrid::analysis {

struct CellGeometry {
  /// `box` has the problem's grid and stretching. Elements see each cell's own length, and
  /// differences that of the control volume around a place.
  CellGeometry(const ProblemSpec& spec, const Model& box, bool has_elements);

  /// A formula in positions, in even coordinates.
  Expression placed(const Expression& formula) const;

  pde::Stretching positions;
  /// Lengths over those of the even mesh.
  std::array<Expression, 3> stretch{1, 1, 1};

 private:
  Substitutions places_;
};

/// An array has a value for each unknown or vertex, if the unknowns lie at one point of each cell.
/// Or it has one for each cell, and a masked cell then holds all that it touches.
Expression mask_on_cells(const GridArray& array, const Model& box, const cells::Layout& layout);

}  // namespace modegrid::analysis
