/// A stencil at every point of a finite grid: the matrix type of the solver.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"

namespace modegrid {

/// Coefficients are stored row by row, and rows with equal coefficients share their storage. A
/// constant stencil therefore costs a few rows, whatever its boundary conditions and however it
/// was given. Fields are immutable, and copies share everything.
class StencilField {
 public:
  /// Writes one row into a zeroed block: coefficient `t` of point `x` goes to `t * nx + x`.
  using FillRow = std::function<void(Index row, std::span<double> block)>;
  /// Rows with equal keys are promised to be equal, and only the first of them is filled.
  using RowKey = std::function<std::vector<Index>(Index row)>;

  /// Builds a field one row after another, for recursions in which a row needs earlier ones.
  class Builder;

  StencilField() = default;
  /// Stores exactly what `fill` writes. Rows are filled in order.
  StencilField(const Grid& grid, std::vector<Offset> offsets, const FillRow& fill,
               const RowKey& key = {});
  /// A constant or periodic stencil. Entries that reach outside the grid are dropped.
  StencilField(Grid grid, const PeriodicStencil& stencil);

  /// From one array per offset, each with a value for every unknown. Entries that reach outside
  /// the grid are dropped; NaN and infinity are errors.
  static StencilField from_arrays(const Grid& grid, const std::vector<Offset>& offsets,
                                  const std::vector<std::span<const double>>& arrays);

  const Grid& grid() const { return grid_; }
  const std::vector<Offset>& offsets() const { return offsets_; }
  int terms() const { return static_cast<int>(offsets_.size()); }
  /// The index of `offset` in `offsets()`, or -1.
  int term_of(const Offset& offset) const;
  int radius() const;

  /// Coefficient `term` along `row`.
  const double* values(Index row, int term) const {
    return blocks_[row_ids_[row]].get() + Index{term} * grid_.size[0];
  }
  /// Rows with the same identifier have the same coefficients. Row -1, outside the grid, has -1.
  Index row_id(Index row) const { return row < 0 ? -1 : row_ids_[row]; }
  Index distinct_rows() const { return static_cast<Index>(blocks_.size()); }
  Stencil<double> at(const Offset& point) const;

  /// The same coefficients on a grid of equal size that is labelled differently.
  StencilField on(const Grid& grid) const;

 private:
  Grid grid_;
  std::vector<Offset> offsets_;
  std::vector<int> row_ids_;
  std::vector<std::shared_ptr<const double>> blocks_;
};

}  // namespace modegrid
