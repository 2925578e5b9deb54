/// New fields from old, and the properties that decide how a field is solved.
#pragma once

#include "modegrid/solver/matrix/row_operator.hpp"

namespace modegrid::solver {

StencilField transposed(const StencilField& a);
/// A + diag(d)
StencilField plus_diagonal(const StencilField& a, ConstView d);
/// D^-1 A. Throws `Breakdown` at a zero diagonal entry.
StencilField with_unit_diagonal(const StencilField& a);
/// The diagonal of one row, which must have no zero; `user` names who would divide by it.
const double* nonzero_diagonal(const StencilField& a, Index row, const char* user);

/// The first row with each set of coefficients.
std::vector<Index> distinct_rows(const StencilField& a);

/// The largest sum of absolute values in a row.
double max_row_sum(const StencilField& a);
/// The largest |a_ij - a_ji|, relative to the smaller of the two diagonal entries.
double asymmetry(const StencilField& a);
inline bool is_symmetric(const StencilField& a) { return asymmetry(a) < 1e-10; }

/// The unknowns whose equations hold no other unknown: identity rows, at any scale.
std::vector<Index> fixed_unknowns(const StencilField& a);
/// A without the couplings to fixed unknowns.
StencilField without_couplings_to(const StencilField& a, const std::vector<Index>& fixed);
/// True if every equation that is not fixed sums to zero, so that constants are a null space.
bool annihilates_constants(const StencilField& a);

/// The 2-norm of |A| |x|, which sets the rounding error of a residual.
double absolute_product_norm(const StencilField& a, ConstView x);

}  // namespace modegrid::solver
