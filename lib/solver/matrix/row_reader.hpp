/// A matrix row by row, however it is stored, or if it is not.
#pragma once

#include <functional>
#include <vector>

#include "modegrid/stencil/sparse_rows.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

struct Coupling {
  int column;
  double value;
};

/// The columns may come in any order, and repeat. The result lasts until the next call.
using RowReader = std::function<std::span<const Coupling>(Index row)>;

/// Valid while the matrix lives.
RowReader rows_of(const SparseRows& a);
RowReader rows_of(const StencilField& a);

/// It sorts the row, sums its repeated entries and drops its zeros.
void append_row(std::span<Coupling> row, SparseRows& a);
/// Reads each row once.
SparseRows collected(Index size, const RowReader& rows);

}  // namespace modegrid::solver
