#pragma once

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/prediction/minimax.hpp"

namespace modegrid::algebra {

analysis::Minimax minimax_of(const Search& search);

}  // namespace modegrid::algebra
