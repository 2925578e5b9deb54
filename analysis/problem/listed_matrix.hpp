/// A matrix whose rows are not simply the points of a grid, in order.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "modegrid/problem/equation.hpp"
#include "modegrid/stencil/sites.hpp"
#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/system_layout.hpp"

namespace modegrid::analysis {

/// Where the rows lie in a grid that has more points, or another order.
struct Embedding {
  Grid grid;
  std::vector<Index> places;
  /// Of each node in space, whether or not they lie on a grid.
  std::shared_ptr<const Sites::Points> points = {};
  int dim = 0;
};

struct ListedMatrix {
  /// As `SparseRows::from_parts` gives it, if it is complex.
  std::shared_ptr<const SparseRows> rows;
  bool is_complex = false;
  /// The same matrix as a stencil on the grid of `embedding`, if it is one. The other points have
  /// empty rows.
  std::optional<StencilField> field = {};
  Embedding embedding = {};
  Sites sites = {};
};

/// Of the true cells of a mask.
Embedding embedding_of_cells(const GridArray& mask);
/// Of the rows of an array of shape (points, axes). It has no places unless the points lie on the
/// lines of a grid, and fill enough of it.
Embedding embedding_of_points(std::span<const double> coordinates, int dim);

/// From a real part, and an imaginary one if there is a second. It becomes a stencil field wherever
/// it is one.
Equation matrix_equation(const std::vector<SparseEntries>& parts, const LayoutHints& hints);
/// The same for rows at known places. With several unknowns a place, `hints` may give their
/// ordering.
Equation matrix_equation(const std::vector<SparseEntries>& parts, Index nodes,
                         const Embedding& embedding, const LayoutHints& hints);

}  // namespace modegrid::analysis
