/// Stencils with exact entries: their symbols, and the differential operators that they stand for.
#pragma once

#include <optional>

#include "modegrid/pde/operator.hpp"
#include "modegrid/symbolic/exact.hpp"

namespace modegrid::symbolic {

using ExactStencil = Stencil<Exact>;

/// Symbols without a value in `values` stay symbols.
ExactStencil exact_stencil(const Stencil<Expression>& a, Substitutions values);
ExactStencil exact_stencil(const Stencil<double>& a);

GiNaC::ex symbol_of(const ExactStencil& a);

struct Limit {
  /// In u, u_x, ...
  GiNaC::ex pde;
  /// Nothing if no truncation error shows up to the derivatives that were examined.
  std::optional<int> order;
};

/// What A u = W f tends to, by its Taylor series in h.
Limit limit_of(const ExactStencil& a, const std::optional<ExactStencil>& rhs_weights);

}  // namespace modegrid::symbolic
