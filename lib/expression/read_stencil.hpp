/// Numeric stencils from the notation of the command line.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "modegrid/stencil/periodic_stencil.hpp"

namespace modegrid {

/// Values for the names in a formula.
using Parameters = std::map<std::string, double, std::less<>>;

/// Reads a stencil such as "[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]", or a system of them.
/// Throws `Error`, which names the place of a mistake.
PeriodicStencil read_stencil(std::string_view text, const Parameters& parameters = {});

}  // namespace modegrid
