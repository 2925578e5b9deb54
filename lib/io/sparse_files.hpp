#pragma once

#include <map>
#include <string>

#include "modegrid/io/sparse_matrix.hpp"

namespace modegrid::io {

/// Matrix Market, SciPy's .npz or a dense .npy, also through gzip.
SparseMatrix parse_matrix(std::string bytes);

/// The same, with the imaginary part as a second matrix if there is one.
std::vector<SparseMatrix> parse_matrix_parts(std::string bytes);

/// These take the members of an archive, as `scipy.sparse.save_npz` writes them in any of its
/// formats.
bool is_scipy_sparse(const std::map<std::string, std::string>& members);
SparseMatrix from_scipy_sparse(const std::map<std::string, std::string>& members);

/// With other than two axes, the matrix has the last as its columns.
std::vector<Index> scipy_sparse_shape(const std::map<std::string, std::string>& members);

}  // namespace modegrid::io
