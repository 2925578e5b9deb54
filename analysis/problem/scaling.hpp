#pragma once

#include "modegrid/expression/stencil_text.hpp"

namespace modegrid::analysis {

/// The term of A u that dominates as h tends to 0: h^power times a derivative of u of this order.
/// So "[-1 2 -1]" has power 2 and order 2, and "[-1 2 -1]/h^2" has power 0 and order 2.
struct LeadingTerm {
  int power = 0;
  int order = 0;
};

LeadingTerm leading_term(const Stencil<Expression>& stencil, Parameters parameters);

}  // namespace modegrid::analysis
