#pragma once

#include <ostream>

#include "modegrid/stencil/sparse_entries.hpp"

namespace modegrid::io {

/// A matrix in compressed rows. Repeated entries stay apart, and count as their sum.
struct SparseMatrix {
  Index rows = 0;
  Index columns = 0;
  std::vector<Index> row_starts;
  std::vector<int> column_of;
  std::vector<double> values;

  /// Valid while this matrix lives. Throws unless it is square.
  SparseEntries entries() const;
};

/// Errors name the line.
SparseMatrix parse_matrix_market(std::string_view text);
/// A Matrix Market vector, or one number a line, or the last column of a CSV table.
std::vector<double> parse_vector(std::string_view text);

void write_matrix_market(std::ostream& out, const StencilField& a);

}  // namespace modegrid::io
