#pragma once

#include <vector>

#include "modegrid/output/figure.hpp"
#include "modegrid/prediction/optimize.hpp"

namespace modegrid::analysis {

/// The factor against the first one or two parameters, with the others at their best.
Figure landscape(const Search& search, const std::vector<double>& best);

}  // namespace modegrid::analysis
