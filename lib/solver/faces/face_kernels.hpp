/// The steps of a cycle and of conjugate gradients, on one tile of a face grid.
#pragma once

#include <array>

#include "modegrid/solver/faces/face_grid.hpp"
#include "modegrid/solver/krylov/fused_krylov.hpp"

namespace modegrid::solver {

struct HalfSweep {
  /// That of the sum of the indices across the blocks, counted from the first unknown.
  int parity;
  float omega;
  /// Whether the blocks are lines across the rows, and not points. The tile must then be a whole
  /// plane.
  bool lines;
};

/// A sweep works in the cache, so meanwhile it fetches a share of what the wavefront meets next: a
/// vector, and a quarter of the coefficients.
struct Lookahead {
  const float* vector;
  int quarter;
};

/// With `from_zero`, u is only written.
void relax(const FaceGrid& g, const Tile& tile, const HalfSweep& sweep, bool from_zero,
           const float* f, float* u, const Lookahead& ahead);

/// Sums the residuals of each merged cell whose last row lies in the tile.
void restrict_residual(const FaceGrid& g, const Tile& tile, const float* f, const float* u,
                       float scale, const FaceGrid& coarse, float* coarse_f);

void add_correction(const FaceGrid& coarse, const float* coarse_u, float scale, const FaceGrid& g,
                    const Tile& tile, float* u);

/// The vectors of a Krylov method: the residual r, the preconditioned z, the direction p, and q = A
/// p.
struct KrylovVectors {
  float* r;
  float* z;
  float* p;
  float* q;
};

/// Adds to the products, in which w is A z. Without `has_direction`, q counts as zero.
void multiply(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, bool has_direction,
              Products& sums);

/// p = z + beta p. A `beta` of 0 leaves p unread.
void turn_direction(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, float beta);

/// q = A p, and r -= alpha q. A recurrence for q would miss the rounding of p.
void reduce_residual(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, float alpha);

}  // namespace modegrid::solver
