#pragma once

#include <array>
#include <optional>
#include <vector>

#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// A restriction adds up residuals, so neighbouring equations must be in the same units. These are
/// factors for the rows of a nonsymmetric matrix that make them so; none if they are already. A
/// jump in a coefficient is no change of units, and neither is convection. No equation may hold a
/// fixed unknown. `range` is the `size_range` of its survey.
std::vector<double> row_weights(const StencilField& a, double range);
std::vector<double> row_weights(const SparseRows& a, double range);

/// Weights that are a product of one factor for each axis, and the matrix with its rows so scaled.
struct ProductWeights {
  std::vector<double> weights() const;

  std::array<std::vector<double>, 3> factors;
  StencilField matrix;
};

/// Those that make the three lines through the middle symmetric, if they differ from 1 only at the
/// ends. Reflection at Neumann sides needs no others.
std::optional<ProductWeights> product_weights(const StencilField& a);

}  // namespace modegrid::solver
