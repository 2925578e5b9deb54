#pragma once

#include <functional>
#include <optional>

#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid {

inline constexpr int kMaxRadius = 16;

using VisitEntry = std::function<void(Index row, Index column, double value)>;

/// A square sparse matrix in any storage. `visit_rows` reports the entries of rows [first, last),
/// counted from 0; repeated entries are summed.
struct SparseEntries {
  Index size = 0;
  std::function<void(Index first, Index last, const VisitEntry&)> visit_rows;
};

/// The grid on which the matrix is a compact stencil, where only one fits.
Grid infer_grid(const SparseEntries& matrix);
/// The same, with its `misfit_score`.
std::pair<Grid, Index> best_grid(const SparseEntries& matrix);

/// What it adds to a score that a few entries lie past a radius of 2.
inline constexpr Index kFarEntriesScore = 10'000;

/// How badly a scalar matrix suits a grid, with 1000 for each step of its radius; nothing if more
/// than one entry in 200 lies past a radius of 2.
std::optional<Index> misfit_score(const SparseEntries& matrix, const Grid& grid);

/// The matrix as a stencil field. Axes along which it wraps around become periodic, and the origin
/// and walls are read off the coefficients. Names the first entry that does not fit.
StencilField to_field(const SparseEntries& matrix, Grid grid, int most_radius = kMaxRadius);

/// The field with the origin and the walls that its coefficients show.
StencilField with_found_sides(const StencilField& field);

/// Reports the nonzero entries of a field as matrix entries, row by row.
void visit_entries(const StencilField& field, const VisitEntry& visit);

}  // namespace modegrid
