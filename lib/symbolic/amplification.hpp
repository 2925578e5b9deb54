#pragma once

#include <string_view>

#include "modegrid/symbolic/exact_stencil.hpp"

namespace modegrid::symbolic {

/// The amplification factor of a smoother, whose text may hold symbols without a value. Throws
/// `Breakdown` if it has no closed scalar form.
GiNaC::ex amplification(const ExactStencil& a, std::string_view smoother,
                        const Substitutions& values);

}  // namespace modegrid::symbolic
