/// The vector loops of packed matrices.
#pragma once

#include <span>

#include "modegrid/base/index.hpp"

namespace modegrid::solver {

/// Sixteen rows as a few diagonals: row `row + i` has the sum over the terms t of
/// values[16 t + i] * in[base + offsets[t] + i].
struct Slice {
  Index row;
  Index base;
  int first_term;
  int terms;
};

/// out = start + scale * M in, on some slices of M. A null `start` is zero, and `out` may be
/// `start`.
struct SliceProduct {
  const int* offsets;
  const float* values;
  const float* in;
  const float* start;
  float scale;
  float* out;
};
void multiply_slices(std::span<const Slice> slices, const SliceProduct& product);

void narrow_strided(Index n, const double* from, Index stride, double scale, float* to);
void widen_strided(Index n, const float* from, double scale, double* to, Index stride);

}  // namespace modegrid::solver
