/// The equations on half a row of a face grid, as vectors. Highway includes this once for each
/// instruction set.
#if defined(MODEGRID_FACE_ROWS) == defined(HWY_TARGET_TOGGLE)
#ifdef MODEGRID_FACE_ROWS
#undef MODEGRID_FACE_ROWS
#else
#define MODEGRID_FACE_ROWS
#endif

#include "modegrid/solver/faces/face_grid.hpp"
#include "modegrid/solver/kernels/simd_rows.hpp"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

using Floats16 = Vector<float>;

HWY_INLINE Floats16 load(const float* values) { return hn::LoadU(Tag<float>(), values); }
HWY_INLINE void store(Floats16 values, float* to) { hn::StoreU(values, Tag<float>(), to); }
HWY_INLINE Floats16 zeros() { return hn::Zero(Tag<float>()); }

/// 0 where the divisor is, as in the padding and in inactive cells.
HWY_INLINE Floats16 quotient(Floats16 a, Floats16 divisor) {
  return hn::IfThenZeroElse(hn::Eq(divisor, zeros()), hn::Div(a, divisor));
}

/// What a tile's rows have in common. Beyond a side, where the faces are zero, a row is its own
/// neighbour.
struct PlaneView {
  HWY_INLINE PlaneView(const FaceGrid& grid, int plane)
      : g(grid), first(grid.row_at(plane, 0)), start(grid.vector_at(plane, 0)) {
    const Index turn = g.size[kPlane] - 1;
    faces_below = (plane > 0 ? -1 : turn) * g.size[kRow];
    below = (plane > 0 ? -1 : (g.wraps[kPlane] ? turn : 0)) * g.plane_pitch;
    above = (plane < turn ? 1 : (g.wraps[kPlane] ? -turn : 0)) * g.plane_pitch;
  }

  const FaceGrid& g;
  /// In rows.
  Index first;
  Index faces_below;
  /// In values.
  Index start;
  Index below;
  Index above;
};

/// The points of one parity in a row. Its neighbours come in pairs, before and after: along the
/// lanes, then across the rows if the grid has them, then across the planes if it has those.
template <bool kRows, bool kPlanes>
struct HalfRow {
  static constexpr int kSides = 2 + (kRows ? 2 : 0) + (kPlanes ? 2 : 0);

  HWY_INLINE HalfRow(const PlaneView& plane, int row, int parity, const float* vector)
      : wraps(plane.g.wraps[kLane]) {
    const FaceGrid& g = plane.g;
    const float* const* blocks = &g.coefficients[plane.first + row];
    const Index own = parity == 0 ? g.half : 0;
    const float* start = vector + plane.start + row * g.pitch();
    at = start - vector + parity * g.half;
    u = vector + at;
    leak = blocks[0] + g.leak + own;
    faces[0] = blocks[0] + g.back[kLane] + (parity == 0 ? -1 : g.half);
    faces[1] = blocks[0] + g.forth[kLane] + own;
    values[0] = start + (parity == 0 ? g.half - 1 : 0);
    values[1] = values[0] + 1;
    if constexpr (kRows) {
      const Index turn = g.size[kRow] - 1;
      faces[2] = blocks[row > 0 ? -1 : turn] + g.back[kRow] + own;
      faces[3] = blocks[0] + g.forth[kRow] + own;
      values[2] = u + (row > 0 ? -1 : (g.wraps[kRow] ? turn : 0)) * g.pitch();
      values[3] = u + (row < turn ? 1 : (g.wraps[kRow] ? -turn : 0)) * g.pitch();
    }
    if constexpr (kPlanes) {
      faces[kSides - 2] = blocks[plane.faces_below] + g.back[kPlane] + own;
      faces[kSides - 1] = blocks[0] + g.forth[kPlane] + own;
      values[kSides - 2] = u + plane.below;
      values[kSides - 1] = u + plane.above;
    }
    if (!wraps) return;
    const int last = g.size[kLane] - 1;
    if (parity == 0)
      seams[0] = {0, blocks[0][g.back[kLane] - FaceGrid::kLine], start[g.in_vector(last)]};
    if (parity == last % 2)
      seams[1] = {last / 2, blocks[0][g.forth[kLane] - FaceGrid::kLine], start[0]};
  }

  /// Calls `visit(side, face, neighbour's value)` for the vector at `k`. The seams count as side 0.
  template <class Visit>
  HWY_INLINE void for_each_side(Index k, Visit visit) const {
#pragma GCC unroll 6
    for (int side = 0; side < kSides; ++side)
      visit(side, load(faces[side] + k), load(values[side] + k));
    if (!wraps) return;
    for (const Seam& seam : seams) {
      if (static_cast<std::size_t>(seam.at - k) >= kLanes<float>) continue;
      const auto here =
          hn::Eq(hn::Iota(Tag<float>(), 0), hn::Set(Tag<float>(), static_cast<float>(seam.at - k)));
      visit(0, hn::IfThenElseZero(here, hn::Set(Tag<float>(), seam.face)),
            hn::Set(Tag<float>(), seam.value));
    }
  }

  /// A u, from differences, which single precision holds where it would lose the diagonal's share.
  HWY_INLINE Floats16 product(Index k) const {
    const Floats16 own = load(u + k);
    Floats16 sum = hn::Mul(load(leak + k), own);
    for_each_side(k, [&](int, Floats16 face, Floats16 value)
                         HWY_ATTR { sum = hn::MulAdd(face, hn::Sub(own, value), sum); });
    return sum;
  }

  struct Seam {
    Index at = -1;
    float face = 0;
    float value = 0;
  };

  bool wraps;
  /// Where it starts in a vector.
  Index at;
  const float* u;
  const float* leak;
  std::array<const float*, kSides> faces;
  std::array<const float*, kSides> values;
  std::array<Seam, 2> seams{};
};

/// Calls `body.operator()<Row>()` with the type of the grid's half rows.
template <class Body>
HWY_INLINE void with_row_type(const FaceGrid& g, Body body) {
  if (g.grid.dim == 3) {
    body.template operator()<HalfRow<true, true>>();
  } else if (g.axis[kPlane] == 2) {
    body.template operator()<HalfRow<true, false>>();
  } else {
    body.template operator()<HalfRow<false, true>>();
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
