#pragma once

#include "modegrid/stencil/sparse_entries.hpp"

#include <optional>
/// Matrices with several unknowns a point.

namespace modegrid {

struct SystemLayout {
  /// The number that the matrix gives to an unknown of the grid, and back.
  Index stored_index(Index i) const {
    return interleaved ? i % points() * grid.components() + i / points() : i;
  }
  Index grid_index(Index i) const {
    return interleaved ? i % grid.components() * points() + i / grid.components() : i;
  }
  Index points() const { return grid.unknowns() / grid.components(); }

  Grid grid;
  /// The matrix numbers the unknowns of each point together. A grid has one kind after the other.
  bool interleaved = false;
  /// Whether an inferred scalar grid leaves a few entries past a radius of 2.
  bool has_far_entries = false;
};

/// What the user has stated.
struct LayoutHints {
  std::optional<Grid> grid = {};
  std::optional<int> unknowns = {};
  std::optional<bool> interleaved = {};
};

/// Takes the matrix for a scalar one wherever that makes sense.
SystemLayout infer_layout(const SparseEntries& matrix, const LayoutHints& hints = {});

/// The matrix in the order of the grid. Valid while `matrix` is.
SparseEntries in_grid_order(const SparseEntries& matrix, const SystemLayout& layout);

}  // namespace modegrid
