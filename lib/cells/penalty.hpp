/// The symmetric interior-penalty method (Arnold, 1982), with upwinding for first derivatives.
#pragma once

#include <vector>

#include "modegrid/cells/elements.hpp"

namespace modegrid::cells {

/// Jumps cost this parameter times the diffusion over the mesh size.
inline constexpr const char* kPenalty = "penalty";

/// What the sides of the cells add to these terms of a scalar equation, fixed walls among them.
/// Nothing unless the mesh's elements are discontinuous.
std::vector<Term> penalty_terms(const Mesh& mesh, const std::vector<Term>& terms);

/// What the values on the fixed walls add to the right-hand side.
std::vector<Term> penalty_loads(const Mesh& mesh, const std::vector<Term>& terms,
                                const Conditions& conditions);

}  // namespace modegrid::cells
