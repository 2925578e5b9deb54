/// What a method's level means on a mesh.
#pragma once

#include <optional>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/method/method.hpp"

namespace modegrid::cells {

/// What a level does to the cells.
struct Coarsening {
  Offset factor;
  Layout layout;
};

Coarsening coarsening_of(const LevelMethod& level, const Layout& fine, bool is_finest);

struct Transition {
  Mesh coarse;
  Rows prolongation;
  /// Transposed, so that its rows too are those of the fine mesh.
  Rows restriction;
  double restriction_scale;
  /// The coarse operator, unless it is the Galerkin product.
  std::optional<Rows> matrix;
};

/// Nothing if the mesh is too small, or if the level needs meshes that nest and these do not.
std::optional<Transition> transition(const Operator& a, const Mesh& fine, const Method& method,
                                     int depth);

/// The cells over which the operator and `grids` grids of the method repeat.
Offset period_of(const Operator& a, const Method& method, int grids);

/// Whether one of its stencils has an imaginary number.
bool is_complex(const Method& method);

}  // namespace modegrid::cells
