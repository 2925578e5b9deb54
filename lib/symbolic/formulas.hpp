/// Exact results about a constant stencil, as text and LaTeX.
#pragma once

#include "modegrid/method/method.hpp"
#include "modegrid/pde/operator.hpp"

namespace modegrid::symbolic {

struct Formula {
  std::string text;
  std::string latex;
};

struct StencilFormulas {
  Formula stencil;
  Formula symbol;
  /// The differential expression that the stencil, scaled by a power of h, tends to.
  Formula pde;
  /// Nothing if no truncation error shows up to the derivatives that were examined.
  std::optional<int> order;
};

/// The operator's stencil, then its first `coarsenings` Galerkin coarse stencils under `method`.
/// Symbols without a value in `values` stay symbols.
std::vector<StencilFormulas> describe_stencils(const pde::Operator& a, const Substitutions& values,
                                               const Method& method, int coarsenings);

/// The amplification factor. Throws `Breakdown` if the smoother has no closed scalar symbol.
Formula amplification_formula(const pde::Operator& a, const Substitutions& values,
                              const Smoother& smoother);

}  // namespace modegrid::symbolic
