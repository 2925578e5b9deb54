/// The levels of `CoarseOperator::aggregates` for a symmetric system.
#pragma once

#include "modegrid/solver/levels/level.hpp"
#include "modegrid/solver/nodal/nodal_operator.hpp"
#include "modegrid/solver/ranks/border.hpp"

namespace modegrid::solver {

/// The modes become the first interpolation. All is in double precision, since a stiff piece in a
/// soft body moves with less energy than single precision can tell from none. A `border` is in the
/// units of the stored matrix.
Levels nodal_levels(const NodalOperator& a, const Sites& sites, Modes modes, const Method& method,
                    std::optional<Border> border = {});

}  // namespace modegrid::solver
