/// The levels of a method for a stencil field.
#pragma once

#include "modegrid/solver/levels/level_operators.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "modegrid/solver/transfers/transfers.hpp"

namespace modegrid::solver {

struct GridLevel {
  const Transfers& transfers();

  Operator a;
  LevelMethod rule;
  RowOperator matrix{a.matrix};
  /// Fine points per point of this grid.
  Offset stride = kUnitBox;
  /// The centre of this operator over that of the finest.
  double splitting_scale = 1;
  /// To the next grid; the last has none.
  std::optional<Coarsening> grids = {};
  /// The fused kernels do without them.
  std::optional<Transfers> known_transfers = {};
};

/// Whether the method ends on this grid.
bool is_small_enough(const Grid& grid, const Method& method, int depth);

/// The grids of a method with their operators.
std::vector<GridLevel> grid_levels(const Operator& a, const Method& method);

Ladder grid_ladder(const Operator& a, const Method& method, const Fidelity& fidelity = {});

}  // namespace modegrid::solver
