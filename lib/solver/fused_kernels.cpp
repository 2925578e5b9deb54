// A pass keeps a few slabs in a ring that fits the cache, and moves them through all its stages as
// a wavefront. In the ring each row is split into its even and odd positions, so that each colour
// has unit stride, and is padded with zeros, so that no loop knows of the boundary.

#include "modegrid/solver/fused_level.hpp"

#include "modegrid/solver/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/fused_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr Index kPad = 8;
using Tag = hn::CappedTag<double, kPad>;
using Vector = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr auto kLanes = static_cast<Index>(hn::MaxLanes(kTag));

struct Layout {
  Layout(const FusedShape& shape, int half_sweeps)
      : half((shape.size[0] / 2 + kPad) / kPad * kPad + kPad),
        row(2 * half),
        slab(row * (shape.dim == 3 ? shape.size[1] + 2 : 1) + kPad),
        slots(half_sweeps + 3) {}

  /// The rings for u and f, a slab of zeros, and three rows of scratch.
  Index total() const { return (2 * slots + 1) * slab + 3 * (row + kPad) + kPad; }

  Index half;
  Index row;
  Index slab;
  Index slots;
};

/// Calls `body(m)` for whole vectors that cover the pairs of a row; the last may overlap.
template <class Body>
HWY_INLINE void for_each_pair_vector(Index points, Body body) {
  const Index last = points / 2 - kLanes;
  for (Index m = 0; m < last; m += kLanes) body(m);
  body(last);
}

HWY_INLINE void split(const double* HWY_RESTRICT dense, Index points, double* HWY_RESTRICT even,
                      double* HWY_RESTRICT odd) {
  for_each_pair_vector(points, [&](Index m) HWY_ATTR {
    Vector a;
    Vector b;
    hn::LoadInterleaved2(kTag, dense + 2 * m, a, b);
    hn::StoreU(a, kTag, even + m);
    hn::StoreU(b, kTag, odd + m);
  });
  if (points % 2 == 1) even[points / 2] = dense[points - 1];
}

HWY_INLINE void merge(const double* HWY_RESTRICT even, const double* HWY_RESTRICT odd, Index points,
                      double* HWY_RESTRICT dense) {
  for_each_pair_vector(points, [&](Index m) HWY_ATTR {
    hn::StoreInterleaved2(hn::LoadU(kTag, even + m), hn::LoadU(kTag, odd + m), kTag, dense + 2 * m);
  });
  if (points % 2 == 1) dense[points - 1] = even[points / 2];
}

/// out = weight * in, or out += weight * in
HWY_INLINE void put(Index count, double weight, const double* HWY_RESTRICT in, bool replace,
                    double* HWY_RESTRICT out) {
  const Vector w = hn::Set(kTag, weight);
  const Index last = count - kLanes;
  const auto value = [&](Index m) HWY_ATTR {
    return hn::MulAdd(w, hn::LoadU(kTag, in + m),
                      replace ? hn::Zero(kTag) : hn::LoadU(kTag, out + m));
  };
  const Vector tail = value(last);
  for (Index m = 0; m < last; m += kLanes) hn::StoreU(value(m), kTag, out + m);
  hn::StoreU(tail, kTag, out + last);
}

template <int kDim>
class Wavefront {
 public:
  Wavefront(const FusedShape& shape, const FusedPass& pass, const FusedStrip& strip, double* u,
            const double* f)
      : shape_(shape),
        pass_(pass),
        strip_(strip),
        stages_(static_cast<int>(pass.omegas.size())),
        layout_(shape, stages_),
        nx_(shape.size[0]),
        u_(u),
        f_(f),
        zeros_(strip.work + kPad),
        scratch_(zeros_ + layout_.slab),
        ring_(scratch_ + 3 * (layout_.row + kPad)) {}

  void run() {
    // Each stage needs one more slab on both sides than the stage after it.
    const int beyond = pass_.coarse_f != nullptr ? 2 : 0;
    const auto needed = [&](int slab, int margin) HWY_ATTR {
      return slab >= std::max(0, strip_.first - margin) &&
             slab < std::min(shape_.size[2], strip_.last + margin);
    };
    for (int front = strip_.first - stages_ - beyond; front < strip_.last + stages_ + beyond;
         ++front) {
      if (needed(front, stages_ + beyond)) load(front);
      for (int stage = 0; stage < stages_; ++stage) {
        if (needed(front - 1 - stage, stages_ + beyond - 1 - stage))
          relax(front - 1 - stage, stage);
      }
      if (needed(front - stages_, 0)) store(front - stages_);
      if (beyond > 0 && needed(front - stages_ - 1, 1)) restrict_residual(front - stages_ - 1);
    }
  }

 private:
  /// The coarse indices that a fine index draws on, with their interpolation weights.
  struct Parents {
    int first;
    int last;
    double weight;
  };
  Parents parents(int axis, int index) const {
    if (!shape_.coarsened[axis]) return {index, index, 1};
    if (index % 2 == 1) return {index / 2, index / 2, 1};
    return {std::max(0, index / 2 - 1), std::min(shape_.coarse_size[axis] - 1, index / 2), 0.5};
  }
  Index coarse_row(int j, int k) const {
    return (Index{k} * shape_.coarse_size[1] + j) * shape_.coarse_size[0];
  }

  /// The first row of a slab in the ring; f follows u.
  double* slab(int k) const {
    double* start =
        k < 0 || k >= shape_.size[2] ? zeros_ : ring_ + k % layout_.slots * 2 * layout_.slab;
    return start + (kDim == 3 ? layout_.row : 0);
  }
  double* scratch(int i) const { return scratch_ + i * (layout_.row + kPad); }
  Index count(int half) const { return (nx_ + 1 - half) / 2; }

  void load(int k) {
    const Index slab_size = nx_ * shape_.size[1];
    const int border =
        k < strip_.first ? k - strip_.first + strip_.reach : k - strip_.last + strip_.reach;
    const double* old = k >= strip_.first && k < strip_.last ? u_ + k * slab_size
                                                             : strip_.borders + border * slab_size;
    for (int j = 0; j < shape_.size[1]; ++j) {
      double* row = slab(k) + j * layout_.row;
      split(f_ + k * slab_size + j * nx_, nx_, row + layout_.slab,
            row + layout_.slab + layout_.half);
      if (pass_.starts_from_zero) {
        std::fill_n(row, layout_.row, 0.0);
      } else {
        split(old + j * nx_, nx_, row, row + layout_.half);
      }
      if (pass_.coarse_u != nullptr) correct(j, k, row);
    }
  }

  void correct(int j, int k, double* HWY_RESTRICT row) {
    const Parents across = parents(1, j);
    const Parents through = parents(2, k);
    const Index width = shape_.coarse_size[0];
    double* HWY_RESTRICT line = scratch(0);
    for (int ck = through.first; ck <= through.last; ++ck) {
      for (int cj = across.first; cj <= across.last; ++cj) {
        put(width, pass_.correction_scale * across.weight * through.weight,
            pass_.coarse_u + coarse_row(cj, ck), ck == through.first && cj == across.first, line);
      }
    }
    if (!shape_.coarsened[0]) {
      split(line, nx_, scratch(1), scratch(1) + layout_.half);
      put(layout_.row, 1, scratch(1), false, row);
      return;
    }
    // `line` is zero beyond both ends, so whole vectors keep the padding zero.
    const Vector one_half = hn::Set(kTag, 0.5);
    for (Index m = 0; m <= width; m += kLanes) {
      const Vector own = hn::Load(kTag, line + m);
      hn::Store(hn::MulAdd(one_half, hn::Add(own, hn::LoadU(kTag, line + m - 1)),
                           hn::Load(kTag, row + m)),
                kTag, row + m);
      hn::Store(hn::Add(own, hn::Load(kTag, row + layout_.half + m)), kTag, row + layout_.half + m);
    }
  }

  /// The stencil's weights, each times a common factor.
  struct Weights {
    Weights(const FusedShape& shape, double factor, double own_weight)
        : f(hn::Set(kTag, factor)), own(hn::Set(kTag, own_weight)) {
      for (int i = 0; i < 6; ++i)
        neighbours[i] = hn::Set(kTag, -factor * shape.coupling[i / 2][i % 2]);
    }
    Vector f;
    Vector own;
    std::array<Vector, 6> neighbours;
  };

  /// out = w.own * u + w.f * (f - the neighbours' terms), on one half of the row at `position`.
  /// Meanwhile, as many values from `upcoming`, and from `gap` further on, are fetched into the
  /// cache.
  HWY_INLINE void apply(const Weights& weights, const std::array<const double*, 3>& slabs,
                        Index position, int half, double* out, const double* upcoming,
                        Index gap) const {
    const Weights w = weights;  // A copy cannot alias the output, so it stays in registers.
    const Index at = position + half * layout_.half;
    const double* own = slabs[1] + at;
    const double* west = slabs[1] + position + (half == 0 ? layout_.half - 1 : 0);
    const double* below = slabs[0] + at;
    const double* above = slabs[2] + at;
    const double* f = own + layout_.slab;
    const Index row = layout_.row;
    const auto value = [&](Index m) HWY_ATTR {
      __builtin_prefetch(upcoming + m, 0, 2);
      __builtin_prefetch(upcoming + m + gap, 0, 2);
      Vector near = hn::MulAdd(w.own, hn::Load(kTag, own + m), hn::Mul(w.f, hn::Load(kTag, f + m)));
      Vector far = hn::MulAdd(w.neighbours[4], hn::Load(kTag, below + m),
                              hn::Mul(w.neighbours[5], hn::Load(kTag, above + m)));
      near = hn::MulAdd(w.neighbours[0], hn::LoadU(kTag, west + m),
                        hn::MulAdd(w.neighbours[1], hn::LoadU(kTag, west + m + 1), near));
      if constexpr (kDim == 3)
        far = hn::MulAdd(w.neighbours[2], hn::Load(kTag, own + m - row),
                         hn::MulAdd(w.neighbours[3], hn::Load(kTag, own + m + row), far));
      return hn::Add(near, far);
    };
    const Index points = count(half);
    Index m = 0;
    for (; m + kLanes <= points; m += kLanes) hn::Store(value(m), kTag, out + m);
    if (m < points)
      hn::Store(hn::IfThenElseZero(hn::FirstN(kTag, points - m), value(m)), kTag, out + m);
  }

  void relax(int k, int stage) {
    const double omega = pass_.omegas[stage];
    const Weights weights(shape_, omega / shape_.centre, 1 - omega);
    const std::array<const double*, 3> slabs{slab(k - 1), slab(k), slab(k + 1)};
    double* own = slab(k);
    // The first stages share the fetching of what the next slab will load: f, and then u.
    const int shares = stages_ >= 4 ? 2 : 1;
    const Index next = std::min(k + stage + 2, shape_.size[2] - 1) * nx_ * shape_.size[1];
    const bool fetches = stage < (pass_.starts_from_zero ? 1 : 2) * shares;
    const double* upcoming =
        fetches ? (stage < shares ? f_ : u_) + next + stage % shares * (nx_ / 2) : nullptr;
    for (int j = 0; j < shape_.size[1]; ++j) {
      // The first unknown has index 1 on each axis, and red points have an even index sum.
      const int half = (j + k + kDim + stage) % 2;
      double* out = own + j * layout_.row + half * layout_.half;
      apply(weights, slabs, j * layout_.row, half, out, fetches ? upcoming + j * nx_ : out,
            shares == 1 ? nx_ / 2 : 0);
    }
  }

  void store(int k) {
    for (int j = 0; j < shape_.size[1]; ++j) {
      const double* row = slab(k) + j * layout_.row;
      merge(row, row + layout_.half, nx_, u_ + (Index{k} * shape_.size[1] + j) * nx_);
    }
  }

  void restrict_residual(int k) {
    const Weights weights(shape_, 1, -shape_.centre);
    const std::array<const double*, 3> slabs{slab(k - 1), slab(k), slab(k + 1)};
    double* even = scratch(1);
    double* odd = even + layout_.half;
    double* line = scratch(2);
    const Vector one_half = hn::Set(kTag, 0.5);
    Vector squares = hn::Zero(kTag);
    for (int j = 0; j < shape_.size[1]; ++j) {
      apply(weights, slabs, j * layout_.row, 0, even, even, 0);
      apply(weights, slabs, j * layout_.row, 1, odd, odd, 0);
      for (Index m = 0; m < count(0); m += kLanes) {
        const Vector a = hn::Load(kTag, even + m);
        const Vector b = hn::Load(kTag, odd + m);
        squares = hn::Add(squares, hn::MulAdd(a, a, hn::Mul(b, b)));
        hn::Store(hn::MulAdd(one_half, hn::Add(a, hn::LoadU(kTag, even + m + 1)), b), kTag,
                  line + m);
      }
      if (!shape_.coarsened[0]) merge(even, odd, nx_, line);
      distribute(j, k, line);
    }
    if (k >= strip_.first && k < strip_.last)
      strip_.squares[k] = hn::GetLane(hn::SumOfLanes(kTag, squares));
  }

  /// Adds a row's share to the coarse rows that this strip owns; the first share replaces.
  void distribute(int j, int k, const double* line) const {
    const Parents across = parents(1, j);
    const Parents through = parents(2, k);
    double weight = pass_.residual_scale * across.weight * through.weight;
    for (const bool coarsened : shape_.coarsened) weight *= coarsened ? 0.5 : 1;
    const auto is_first = [&](int axis, int fine, int coarse)
                              HWY_ATTR { return !shape_.coarsened[axis] || fine == 2 * coarse; };
    for (int ck = through.first; ck <= through.last; ++ck) {
      const int centre = shape_.coarsened[2] ? 2 * ck + 1 : ck;
      for (int cj = across.first;
           cj <= across.last && centre >= strip_.first && centre < strip_.last; ++cj) {
        put(shape_.coarse_size[0], weight, line, is_first(1, j, cj) && is_first(2, k, ck),
            pass_.coarse_f + coarse_row(cj, ck));
      }
    }
  }

  const FusedShape shape_;
  const FusedPass& pass_;
  const FusedStrip strip_;
  const int stages_;
  const Layout layout_;
  const Index nx_;
  double* const u_;
  const double* const f_;
  double* const zeros_;
  double* const scratch_;
  double* const ring_;
};

Index WorkSize(const FusedShape& shape, int half_sweeps) {
  return Layout(shape, half_sweeps).total();
}

void RunStrip(const FusedShape& shape, const FusedPass& pass, const FusedStrip& strip, double* u,
              const double* f) {
  if (shape.dim == 2) {
    Wavefront<2>(shape, pass, strip, u, f).run();
  } else {
    Wavefront<3>(shape, pass, strip, u, f).run();
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

Index fused_work_size(const FusedShape& shape, int half_sweeps) {
  return MODEGRID_DISPATCH(WorkSize)(shape, half_sweeps);
}

void run_fused_strip(const FusedShape& shape, const FusedPass& pass, const FusedStrip& strip,
                     double* u, const double* f) {
  MODEGRID_DISPATCH(RunStrip)(shape, pass, strip, u, f);
}

}  // namespace modegrid::solver
#endif
