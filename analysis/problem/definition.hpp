#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "modegrid/cells/forms.hpp"
#include "modegrid/pde/operator.hpp"
#include "modegrid/problem/equation.hpp"
#include "modegrid/problem/listed_matrix.hpp"

namespace modegrid {

/// Has one of formulas, a matrix, a form and an element.
struct Equation::Definition {
  std::optional<pde::Operator> formulas = {};
  /// Empty unless the formulas come from a PDE.
  std::function<pde::Operator(Scheme)> by_scheme = {};
  std::optional<StencilField> matrix = {};
  /// Whether the matrix's file numbered the unknowns of each point together.
  bool is_interleaved = false;
  /// For each axis, the coefficients in the cells. The formulas are then those of a coefficient
  /// of 1. A form has one array, its modulus or viscosity.
  std::vector<GridArray> cells = {};
  /// The box that came with them.
  std::optional<std::array<std::array<double, 2>, 3>> box = {};
  std::optional<StencilField> imaginary = {};
  std::optional<cells::Form> form = {};
  std::optional<cells::Element> element = {};
  /// Of the elements that discretise the formulas' PDE; 0 for differences.
  int degree = 0;
  /// Where the formulas' unknowns lie, if not all at the grid's points.
  std::optional<cells::Layout> layout = {};

  /// With this, `matrix` and `imaginary` only give the shape of the vectors.
  std::shared_ptr<const analysis::ListedMatrix> listed = {};
  /// A right-hand side that the matrix's file held.
  std::vector<double> rhs = {};
  /// How the files were read, where that was in doubt.
  std::vector<std::string> remarks = {};
  cells::Family family = cells::Family::lagrange;

  Names symbols() const;
  bool is_on_voxels() const { return form && !cells.empty(); }
};

/// The array's extent along x, y and z.
Offset size_of(const GridArray& array);

/// The box with 1 beyond `dim`, and the first size in place of each 0. `what` names it in errors.
Offset completed_box(const Offset& sizes, int dim, int least, int most, std::string_view what);

}  // namespace modegrid
