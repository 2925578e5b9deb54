/// New fields from old, and the properties that decide how a field is solved.
#pragma once

#include <vector>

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
bool is_symmetric(const StencilField& a);

/// The unknowns whose couplings add up to at most `ratio` times their diagonal.
std::vector<Index> dominated_unknowns(const StencilField& a, double ratio);

/// The unknowns whose equations hold no other unknown: identity rows at any scale, and empty rows.
inline std::vector<Index> fixed_unknowns(const StencilField& a) { return dominated_unknowns(a, 0); }
/// The unknowns whose equations are all zero: inactive cells.
std::vector<Index> empty_rows(const StencilField& a);

/// A without the couplings to and from fixed unknowns.
StencilField without_couplings_to(const StencilField& a, const std::vector<Index>& fixed);

/// On a periodic axis of one point, each point is its own neighbour. This makes that part of the
/// diagonal.
StencilField folded(const StencilField& a);

/// The residual norm that rounding alone causes at `x`.
double rounding_level(const StencilField& a, ConstView x);

struct ScaledNorms {
  double two = 0;
  double largest = 0;
};

/// Of v, with each entry divided by the absolute sum of its row of A + diag(diagonal).
ScaledNorms scaled_norms(const StencilField& a, ConstView v, ConstView diagonal = {});

}  // namespace modegrid::solver
