/// Galerkin elements on the functions of a layout. Integrals are divided by the volume of
/// a cell, which gives them the scale of differences.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "modegrid/cells/stencils.hpp"

namespace modegrid::cells {

/// A field or its derivative along an axis.
struct Factor {
  int field = 0;
  int axis = -1;
};

/// The integral of coefficient * trial * test. Without a trial factor it belongs to the right-hand
/// side.
struct Term {
  Factor test;
  std::optional<Factor> trial;
  Expression coefficient;
  /// The integral runs over the wall 2 * axis + (0 or 1), or else over the domain.
  int wall = -1;
  /// It runs over that side of each cell that has a neighbour there, and not over the wall. The
  /// trial function and the coefficient may then be the neighbour's.
  bool is_inner = false;
  bool trial_is_across = false;
  bool coefficient_is_across = false;
};

bool has_element(const Mesh& mesh, const Offset& cell);

/// A factor for the integrals over each cell, by its centre.
using CellFactor = std::function<double(const Position&)>;

/// The links include those to the unknowns that walls hold.
Rows element_rows(const Mesh& mesh, const std::vector<Term>& terms, const Parameters& parameters,
                  const CellFactor& factor = {});

std::vector<Complex> element_load(const Mesh& mesh, const std::vector<Term>& terms,
                                  const Parameters& parameters);

/// The same terms by staggered differences, for fields with one unknown a cell: a derivative leads
/// from a side to the centre, or back.
std::vector<Tap> staggered_taps(const Layout& layout, const std::vector<Term>& terms);

/// The user's own element. Its nodes lie in [0, 1] on each axis.
struct Element {
  Layout layout() const;
  Rows rows(const Mesh& mesh, const Parameters& parameters) const;

  int dim;
  std::vector<Layout::Named> nodes;
  /// Row by row.
  std::vector<Expression> matrix;
};

/// Each line has a field's name if there are several, a node's position, and that node's row of the
/// matrix. A bare square matrix has Gauss-Lobatto nodes, x fastest, and needs `dim`.
Element parse_element(std::string_view text, int dim);

}  // namespace modegrid::cells
