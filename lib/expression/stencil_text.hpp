/// Reads stencils and systems of them from text.
#pragma once

#include "modegrid/expression/expression.hpp"
#include "modegrid/stencil/stencil.hpp"

namespace modegrid {

/// One stencil for each equation; see `PeriodicStencil` for how they reach the unknowns.
using Equations = std::vector<Stencil<Expression>>;

/// Reads "[0 -1 0; -1 4 -1; 0 -1 0]/h^2", sums and products of such brackets, MATLAB and NumPy
/// matrices, definitions "L = ..." on earlier lines, and systems "{L, 0; -1, L}".
Equations parse_equations(std::string_view text);

/// A system with any numbers of rows and columns. A single stencil has one of each.
struct BlockRows {
  Equations rows;
  int columns;
};
BlockRows parse_blocks(std::string_view text);

/// As `parse_equations`, for a single equation.
Stencil<Expression> parse_stencil(std::string_view text);

Names symbols_of(const Stencil<Expression>& stencil);
/// Names the entry whose value is not finite.
Stencil<double> evaluate(const Stencil<Expression>& stencil, const Parameters& parameters);

}  // namespace modegrid
