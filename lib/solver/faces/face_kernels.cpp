#include "modegrid/solver/faces/face_kernels.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/faces/face_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "modegrid/solver/faces/face_rows.hpp"

#include <array>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

constexpr Index kStep = kLanes<float>;

float* scratch(Index count) {
  thread_local std::vector<float> values;
  if (std::ssize(values) < count + FaceGrid::kLine) values.resize(count + FaceGrid::kLine);
  return values.data() + -reinterpret_cast<std::uintptr_t>(values.data()) % 64 / sizeof(float);
}

class Fetcher {
 public:
  HWY_INLINE Fetcher(const FaceGrid& g, const Tile& tile, int row, const Lookahead& ahead)
      : has_own_coefficients_(!g.shares_rows) {
    const int plane = std::min(tile.plane + tile.behind + 2, g.size[kPlane] - 1);
    if (tile.last_row - tile.first_row < g.size[kRow])
      row = std::min(row + tile.behind, g.size[kRow] - 1);
    vector_ = ahead.vector + g.vector_at(plane, row);
    coefficients_ =
        g.coefficients[g.row_at(plane, row)] + (g.block - g.pitch()) * ahead.quarter / 3;
  }

  /// Half a row's steps cover a whole row.
  HWY_INLINE void operator()(Index k) const {
    for (Index at = 2 * k; at < 2 * (k + kStep); at += FaceGrid::kLine) {
      __builtin_prefetch(vector_ + at, 0, 2);
      if (has_own_coefficients_) __builtin_prefetch(coefficients_ + at, 0, 2);
    }
  }

 private:
  bool has_own_coefficients_;
  const float* vector_;
  const float* coefficients_;
};

/// Where the coefficients do not change along the row, they stay in registers, and one division
/// serves all points.
template <class Row, bool kFromZero>
HWY_INLINE void relax_uniform(const Row& points, Index first, Index last, float omega,
                              const float* f, float* out, float* other, const Fetcher& fetch) {
  float diagonal = points.leak[first];
  for (const float* face : points.faces) diagonal += face[first];
  const float gain = diagonal == 0 ? 0 : omega / diagonal;
  const Floats16 of_f = broadcast<float>(gain);
  const Floats16 kept = broadcast<float>(diagonal == 0 ? 0 : 1 - omega);
  std::array<Floats16, Row::kSides> weights;
  for (int side = 0; side < Row::kSides; ++side)
    weights[side] = broadcast<float>(gain * points.faces[side][first]);
  for (Index k = first; k < last; k += kStep) {
    fetch(k);
    Floats16 next = hn::Mul(of_f, load(f + k));
    if constexpr (kFromZero) {
      store(zeros(), other + k);
    } else {
      Floats16 rest = hn::Mul(kept, load(out + k));
#pragma GCC unroll 3
      for (int side = 0; side < Row::kSides; side += 2) {
        next = hn::MulAdd(weights[side], load(points.values[side] + k), next);
        rest = hn::MulAdd(weights[side + 1], load(points.values[side + 1] + k), rest);
      }
      next = hn::Add(next, rest);
    }
    store(next, out + k);
  }
}

template <class Row, bool kFromZero>
void relax_points(const FaceGrid& g, const Tile& tile, const HalfSweep& sweep, const float* f,
                  float* u, const Lookahead& ahead) {
  const PlaneView plane(g, tile.plane);
  const Floats16 omega = broadcast<float>(sweep.omega);
  const Floats16 kept = broadcast<float>(1 - sweep.omega);
  const Index half = g.half;
  const Index uniform_last = g.uniform[1] / kStep * kStep;
  Index uniform_first = (g.uniform[0] + kStep - 1) / kStep * kStep;
  if (uniform_last < uniform_first + 2 * kStep) uniform_first = half;
  for (int row = tile.first_row; row < tile.last_row; ++row) {
    const int parity = (sweep.parity + row + tile.plane) % 2;
    const Row points(plane, row, parity, u);
    const Fetcher fetch(g, tile, row, ahead);
    float* out = u + points.at;
    float* other = out + (parity == 0 ? half : -half);
    for (Index k = 0; k < half; k += kStep) {
      if (k == uniform_first) {
        relax_uniform<Row, kFromZero>(points, k, uniform_last, sweep.omega, f + points.at, out,
                                      other, fetch);
        k = uniform_last;
      }
      fetch(k);
      Floats16 diagonal = load(points.leak + k);
      Floats16 sum = load(f + points.at + k);
      points.for_each_side(k, [&](int, Floats16 face, Floats16 value) HWY_ATTR {
        diagonal = hn::Add(diagonal, face);
        if (!kFromZero) sum = hn::MulAdd(face, value, sum);
      });
      const Floats16 next = hn::MulAdd(omega, hn::Div(sum, diagonal),
                                       kFromZero ? zeros() : hn::Mul(kept, load(out + k)));
      store(hn::IfThenZeroElse(hn::Eq(diagonal, zeros()), next), out + k);
      if (kFromZero) store(zeros(), other + k);
    }
  }
}

/// Thomas' algorithm on all lines of a plane at once. It carries the part of each pivot that
/// exceeds the coupling ahead, so that nothing cancels however strong the lines are.
template <class Row, bool kFromZero>
void relax_lines(const FaceGrid& g, const Tile& tile, const HalfSweep& sweep, const float* f,
                 float* u, const Lookahead& ahead) {
  const PlaneView plane(g, tile.plane);
  const int parity = (sweep.parity + tile.plane) % 2;
  const Index half = g.half;
  const int rows = g.size[kRow];
  float* excess = scratch((2 * Index{rows} + 3) * half);
  std::fill_n(excess, 2 * half, 0.0F);
  const auto partial = [&](Index row) { return excess + (2 * row + 3) * half; };
  const auto share = [&](Index row) { return partial(row) - half; };
  for (int row = 0; row < rows; ++row) {
    const Row points(plane, row, parity, u);
    const Fetcher fetch(g, tile, row, ahead);
    for (Index k = 0; k < half; k += kStep) {
      fetch(k);
      Floats16 rest = load(points.leak + k);
      Floats16 sum = load(f + points.at + k);
      points.for_each_side(k, [&](int side, Floats16 face, Floats16 value) HWY_ATTR {
        if (side / 2 == 1) return;
        rest = hn::Add(rest, face);
        if (!kFromZero) sum = hn::MulAdd(face, value, sum);
      });
      const Floats16 before = load(points.faces[2] + k);
      const Floats16 after = load(points.faces[3] + k);
      const Floats16 carried = load(excess + k);
      const Floats16 inverse =
          quotient(broadcast<float>(1), hn::MulAdd(before, carried, hn::Add(rest, after)));
      store(hn::Mul(hn::MulAdd(before, carried, rest), inverse), excess + k);
      store(hn::Mul(after, inverse), share(row) + k);
      store(hn::Mul(inverse, hn::MulAdd(before, load(partial(row - 1) + k), sum)),
            partial(row) + k);
    }
  }
  const Floats16 omega = broadcast<float>(sweep.omega);
  const Floats16 kept = broadcast<float>(1 - sweep.omega);
  std::fill_n(excess, half, 0.0F);
  float* out = u + g.vector_at(tile.plane, rows - 1) + parity * half;
  for (int row = rows - 1; row >= 0; --row, out -= row < 0 ? 0 : 2 * half) {
    for (Index k = 0; k < half; k += kStep) {
      const Floats16 value =
          hn::MulAdd(load(share(row) + k), load(excess + k), load(partial(row) + k));
      store(value, excess + k);
      // An inactive cell loses what the interpolation gave it.
      store(hn::IfThenZeroElse(
                hn::Eq(value, zeros()),
                hn::MulAdd(omega, value, kFromZero ? zeros() : hn::Mul(kept, load(out + k)))),
            out + k);
      if (kFromZero) store(zeros(), out + k + (parity == 0 ? half : -half));
    }
  }
}

void Relax(const FaceGrid& g, const Tile& tile, const HalfSweep& sweep, bool from_zero,
           const float* f, float* u, const Lookahead& ahead) {
  with_row_type(g, [&]<class Row>() HWY_ATTR {
    const auto on_lines = from_zero ? relax_lines<Row, true> : relax_lines<Row, false>;
    const auto on_points = from_zero ? relax_points<Row, true> : relax_points<Row, false>;
    (sweep.lines ? on_lines : on_points)(g, tile, sweep, f, u, ahead);
  });
}

int factor_of(const FaceGrid& g, const FaceGrid& coarse, Role role) {
  return coarse.size[role] < g.size[role] ? 2 : 1;
}

template <class Row>
void restrict_rows(const FaceGrid& g, const Tile& tile, const float* f, const float* u, float scale,
                   const FaceGrid& coarse, float* coarse_f) {
  const int planes = factor_of(g, coarse, kPlane);
  const int rows = factor_of(g, coarse, kRow);
  const bool merges_lanes = factor_of(g, coarse, kLane) == 2;
  const auto is_last = [&](int index, int factor, Role role) {
    return index % factor == factor - 1 || index + 1 == g.size[role];
  };
  if (!is_last(tile.plane, planes, kPlane)) return;
  const Index half = g.half;
  const Index length = coarse.pitch();
  const Floats16 weight = broadcast<float>(scale);
  float* sums = scratch(length);
  for (Index k = 0; k < length; k += kStep) store(zeros(), sums + k);
  const std::array views{PlaneView(g, tile.plane), PlaneView(g, tile.plane / planes * planes)};
  for (int last = tile.first_row; last < tile.last_row; ++last) {
    if (!is_last(last, rows, kRow)) continue;
    for (int plane = 0; plane <= tile.plane % planes; ++plane) {
      for (int row = last / rows * rows; row <= last; ++row) {
        for (const int parity : {0, 1}) {
          const Row points(views[plane], row, parity, u);
          float* sum = sums + (merges_lanes ? 0 : parity * half);
          for (Index k = 0; k < half; k += kStep)
            store(hn::Add(load(sum + k), hn::Sub(load(f + points.at + k), points.product(k))),
                  sum + k);
        }
      }
    }
    float* out = coarse_f + coarse.vector_at(tile.plane / planes, last / rows);
    for (Index k = 0; k < length; k += 2 * kStep) {
      const Floats16 low = hn::Mul(weight, load(sums + k));
      const Floats16 high = hn::Mul(weight, load(sums + k + kStep));
      store(merges_lanes ? hn::ConcatEven(Tag<float>(), high, low) : low,
            out + (merges_lanes ? k / 2 : k));
      store(merges_lanes ? hn::ConcatOdd(Tag<float>(), high, low) : high,
            out + (merges_lanes ? coarse.half + k / 2 : k + kStep));
      store(zeros(), sums + k);
      store(zeros(), sums + k + kStep);
    }
  }
}

void RestrictResidual(const FaceGrid& g, const Tile& tile, const float* f, const float* u,
                      float scale, const FaceGrid& coarse, float* coarse_f) {
  with_row_type(
      g, [&]<class Row>() HWY_ATTR { restrict_rows<Row>(g, tile, f, u, scale, coarse, coarse_f); });
}

void AddCorrection(const FaceGrid& coarse, const float* coarse_u, float scale, const FaceGrid& g,
                   const Tile& tile, float* u) {
  const bool merges_lanes = factor_of(g, coarse, kLane) == 2;
  const int rows = factor_of(g, coarse, kRow);
  const int plane = tile.plane / factor_of(g, coarse, kPlane);
  const Floats16 weight = broadcast<float>(scale);
  const Index half = g.half;
  float* joined = scratch(coarse.pitch());
  for (int row = tile.first_row; row < tile.last_row; ++row) {
    const float* in = coarse_u + coarse.vector_at(plane, row / rows);
    const bool is_new = row == tile.first_row || row % rows == 0;
    for (Index k = 0; k < coarse.half && merges_lanes && is_new; k += kStep)
      hn::StoreInterleaved2(load(in + k), load(in + coarse.half + k), Tag<float>(), joined + 2 * k);
    float* out = u + g.vector_at(tile.plane, row);
    const float* even = merges_lanes ? joined : in;
    const float* odd = merges_lanes ? joined : in + half;
    for (Index k = 0; k < half; k += kStep) {
      store(hn::MulAdd(weight, load(even + k), load(out + k)), out + k);
      store(hn::MulAdd(weight, load(odd + k), load(out + half + k)), out + half + k);
    }
  }
}

template <class Row>
void multiply_rows(const FaceGrid& g, const Tile& tile, const KrylovVectors vectors,
                   bool has_direction, Products& sums) {
  const PlaneView plane(g, tile.plane);
  const Index half = g.half;
  std::array<Floats16, kProducts> parts;
  parts.fill(zeros());
  for (int row = tile.first_row; row < tile.last_row; ++row) {
    for (const int parity : {0, 1}) {
      const Row points(plane, row, parity, vectors.z);
      for (Index k = 0, at = points.at; k < half; k += kStep, at += kStep) {
        const Floats16 w = points.product(k);
        const Floats16 z = load(points.u + k);
        const Floats16 r = load(vectors.r + at);
        const Floats16 q = has_direction ? load(vectors.q + at) : zeros();

        const auto add = [&](Product which, Floats16 a, Floats16 b)
                             HWY_ATTR { parts[which] = hn::MulAdd(a, b, parts[which]); };
        add(kZr, z, r);
        add(kZw, z, w);
        add(kZq, z, q);
        add(kRr, r, r);
        add(kRw, r, w);
        add(kRq, r, q);
        add(kWw, w, w);
        add(kWq, w, q);
        add(kQq, q, q);
      }
    }
  }
#pragma GCC unroll 9
  for (int i = 0; i < kProducts; ++i) sums[i] += sum_of_lanes<float>(parts[i]);
}

void MultiplyFaces(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, bool has_direction,
                   Products& sums) {
  with_row_type(g,
                [&]<class Row>() HWY_ATTR { multiply_rows<Row>(g, tile, v, has_direction, sums); });
}

void TurnDirection(const FaceGrid& g, const Tile& tile, const KrylovVectors& vectors, float beta) {
  const KrylovVectors v = vectors;
  const Floats16 kept = broadcast<float>(beta);
  const Index end = g.vector_at(tile.plane, tile.last_row);
  for (Index i = g.vector_at(tile.plane, tile.first_row); i < end; i += kStep)
    store(hn::MulAdd(kept, beta == 0 ? zeros() : load(v.p + i), load(v.z + i)), v.p + i);
}

template <class Row>
void reduce_rows(const FaceGrid& g, const Tile& tile, const KrylovVectors v, float step) {
  const PlaneView plane(g, tile.plane);
  const Floats16 alpha = broadcast<float>(step);
  const Index half = g.half;
  for (int row = tile.first_row; row < tile.last_row; ++row) {
    for (const int parity : {0, 1}) {
      const Row points(plane, row, parity, v.p);
      for (Index k = 0, at = points.at; k < half; k += kStep, at += kStep) {
        const Floats16 q = points.product(k);
        store(q, v.q + at);
        store(hn::NegMulAdd(alpha, q, load(v.r + at)), v.r + at);
      }
    }
  }
}

void ReduceResidual(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, float alpha) {
  with_row_type(g, [&]<class Row>() HWY_ATTR { reduce_rows<Row>(g, tile, v, alpha); });
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void relax(const FaceGrid& g, const Tile& tile, const HalfSweep& sweep, bool from_zero,
           const float* f, float* u, const Lookahead& ahead) {
  MODEGRID_DISPATCH(Relax)(g, tile, sweep, from_zero, f, u, ahead);
}

void restrict_residual(const FaceGrid& g, const Tile& tile, const float* f, const float* u,
                       float scale, const FaceGrid& coarse, float* coarse_f) {
  MODEGRID_DISPATCH(RestrictResidual)(g, tile, f, u, scale, coarse, coarse_f);
}

void add_correction(const FaceGrid& coarse, const float* coarse_u, float scale, const FaceGrid& g,
                    const Tile& tile, float* u) {
  MODEGRID_DISPATCH(AddCorrection)(coarse, coarse_u, scale, g, tile, u);
}

void multiply(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, bool has_direction,
              Products& sums) {
  MODEGRID_DISPATCH(MultiplyFaces)(g, tile, v, has_direction, sums);
}

void turn_direction(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, float beta) {
  MODEGRID_DISPATCH(TurnDirection)(g, tile, v, beta);
}

void reduce_residual(const FaceGrid& g, const Tile& tile, const KrylovVectors& v, float alpha) {
  MODEGRID_DISPATCH(ReduceResidual)(g, tile, v, alpha);
}

}  // namespace modegrid::solver
#endif
