#pragma once

#include "modegrid/prediction/minimise.hpp"
#include "modegrid/prediction/prediction.hpp"

namespace modegrid::analysis {

/// The search's factor at values in the order of `Search::vary`; huge where the method is unusable.
Objective objective_of(const Search& search);

}  // namespace modegrid::analysis
