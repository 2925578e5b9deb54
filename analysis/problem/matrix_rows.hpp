#pragma once

#include <memory>

#include "modegrid/problem/problem.hpp"
#include "modegrid/solver/matrix/row_reader.hpp"
#include "modegrid/stencil/sites.hpp"

namespace modegrid::analysis {

/// The matrix of any linear problem, in the order of its vectors. A complex operator comes as
/// `SparseRows::from_parts` gives it.
std::shared_ptr<const SparseRows> matrix_rows(const Problem& problem);
bool has_complex_operator(const Problem& problem);
Sites sites_of(const Problem& problem);

/// Calls `visit(row, column, real, imaginary)` for each entry.
void for_each_entry(const Problem& problem,
                    const std::function<void(Index, Index, double, double)>& visit);

/// The rows of a real problem on cells, computed as they are read. Held unknowns have identity
/// rows.
struct MeshRows {
  explicit MeshRows(const Problem& problem);

  solver::RowReader rows;
  /// Sorted.
  std::vector<Index> held;
};

}  // namespace modegrid::analysis
