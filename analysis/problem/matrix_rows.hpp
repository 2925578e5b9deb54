#pragma once

#include <memory>

#include "modegrid/problem/problem.hpp"
#include "modegrid/stencil/sparse_rows.hpp"

namespace modegrid::analysis {

/// The matrix of any linear problem, in the order of its vectors. A complex operator comes as
/// `SparseRows::from_parts` gives it.
std::shared_ptr<const SparseRows> matrix_rows(const Problem& problem);
bool has_complex_operator(const Problem& problem);

/// Calls `visit(row, column, real, imaginary)` for each entry.
void for_each_entry(const Problem& problem,
                    const std::function<void(Index, Index, double, double)>& visit);

}  // namespace modegrid::analysis
