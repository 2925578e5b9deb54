/// Loops along one grid row, compiled for each instruction set and chosen at run time.
#pragma once

#include <span>

#include "modegrid/stencil/offset.hpp"

namespace modegrid::solver {

/// One stencil term along a row: coefficient[i] * source[i + shift].
struct RowTerm {
  const double* coefficient;
  const double* source;
  int shift;
};

/// out[i] = start[i] + sign * (sum of the terms). A null `start` is zero, and `out` may be
/// `start`, but no source. Beyond the row's ends the source wraps if `periodic`, and is zero if
/// not.
/// If `margin` is not negative, all but so many coefficients at each end are constant.
void sum_terms(int n, std::span<const RowTerm> terms, bool periodic, int margin,
               const double* start, double sign, double* out);

/// out[i] += a[i] * b[stride * i]
void multiply_add(int n, const double* a, const double* b, int stride, double* out);

/// out[i] = a[i] * b[i]; `out` may be either.
void multiply(int n, const double* a, const double* b, double* out);

/// out[2 i] += scale * even[i] and out[2 i + 1] += scale * odd[i], for `pairs` pairs.
void add_interleaved(Index pairs, double scale, const double* even, const double* odd, double* out);

/// y = alpha x + beta y
void scale_add(Index n, double alpha, const double* x, double beta, double* y);

double dot_product(Index n, const double* a, const double* b);

/// y[i] -= c[i] * y[i - direction], for rising i if `direction` is 1 and falling i if it is -1.
void recurrence(int n, const double* c, int direction, double* y);

}  // namespace modegrid::solver
