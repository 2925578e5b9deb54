#pragma once

#include <iosfwd>
#include <string_view>
#include "modegrid/io/sparse_matrix.hpp"

namespace modegrid::io {

bool is_matrix_market(std::string_view text);

/// An operator with hardly any entries is taken for a mistake in its header.
enum class Fill { like_an_operator, any };

/// Errors name the line.
SparseMatrix parse_matrix_market(std::string_view text, Fill fill = Fill::like_an_operator);

/// With `interleaved`, the unknowns of each point are numbered together.
void write_matrix_market(std::ostream& out, const StencilField& a, bool interleaved = false);

}  // namespace modegrid::io
