// A pass keeps a few slabs in a ring that fits the cache, and moves them through all its stages as
// a wavefront.

#include "modegrid/solver/fused/fused_pass.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/fused/fused_kernels.cpp"
#include <hwy/foreach_target.h>

#include "modegrid/solver/fused/dense_residual.hpp"

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

template <int kDim, class Data, class T>
class Wavefront {
 public:
  Wavefront(const FusedShape& shape, const FusedPass<Data, T>& pass, const FusedStrip& strip)
      : shape_(shape),
        pass_(pass),
        strip_(strip),
        stages_(static_cast<int>(pass.sweeps.size())),
        layout_(shape, stages_),
        nx_(shape.size[0]),
        slab_size_(nx_ * shape.size[1]),
        line_(static_cast<T*>(strip.work) + kLine),
        halves_(line_ + layout_.row + kLine),
        zeros_(halves_ + layout_.row + kLine),
        ring_(zeros_ + layout_.slab) {}

  void run() {
    clear_margins();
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
  using V = Vector<T>;
  static constexpr bool kCorrects = !std::is_same_v<Data, T>;
  static constexpr Index kLine = FusedLayout<T>::kLine;
  static constexpr Index kStep = kLanes<T>;
  static constexpr Tag<T> kTag{};

  /// The first row of a slab of u in the ring; f follows it.
  T* slab(int k) const {
    T* start = k < 0 || k >= shape_.size[2] ? zeros_ : ring_ + k % layout_.slots * 2 * layout_.slab;
    return start + (kDim == 3 ? layout_.row : 0);
  }
  Index count(int half) const { return (nx_ + 1 - half) / 2; }

  void clear_margins() {
    std::fill(line_ - kLine, ring_, T{0});
    for (Index slot = 0; slot < layout_.slots && kDim == 3; ++slot) {
      T* start = ring_ + slot * 2 * layout_.slab;
      std::fill_n(start, layout_.row, T{0});
      std::fill_n(start + (shape_.size[1] + 1) * layout_.row, layout_.row, T{0});
    }
  }

  /// The coarse rows that row j of slab k is interpolated from, and restricted to.
  struct Parents {
    int count = 0;
    double weight = 1;
    std::array<Index, 4> start;
    /// The fine slab in which each lies, and whether this is the first fine row to reach it.
    std::array<int, 4> slab;
    std::array<bool, 4> is_first;
  };
  HWY_INLINE Parents parents(int j, int k) const {
    Parents result;
    const auto range = [&](int axis, int index) HWY_ATTR {
      if (!shape_.coarsened[axis]) return std::pair(index, index);
      if (index % 2 == 1) return std::pair(index / 2, index / 2);
      result.weight *= index + 1 == shape_.size[axis] ? shape_.end_weight[axis] : 0.5;
      return std::pair(std::max(0, index / 2 - 1),
                       std::min(shape_.coarse_size[axis] - 1, index / 2));
    };
    const auto [first_j, last_j] = range(1, j);
    const auto [first_k, last_k] = range(2, k);
    for (int ck = first_k; ck <= last_k; ++ck) {
      for (int cj = first_j; cj <= last_j; ++cj, ++result.count) {
        result.start[result.count] =
            (Index{ck} * shape_.coarse_size[1] + cj) * shape_.coarse_size[0];
        result.slab[result.count] = shape_.coarsened[2] ? 2 * ck + 1 : ck;
        result.is_first[result.count] =
            (!shape_.coarsened[1] || j == 2 * cj) && (!shape_.coarsened[2] || k == 2 * ck);
      }
    }
    return result;
  }

  /// Writes the values `dense(at, access)` to a row of the ring, padding included.
  template <class Dense>
  HWY_INLINE void split(Index margin, T* row, Dense dense) const {
    T* odd = row + layout_.half;
    const Index end = layout_.row;
    for_each_step(nx_, nx_, 2 * kStep, margin, [&](Index at, auto io) HWY_ATTR {
      const V low = dense(at, io);
      const V high = dense(at + kStep, io);
      hn::Store(hn::ConcatEven(kTag, high, low), kTag, row + at / 2);
      hn::Store(hn::ConcatOdd(kTag, high, low), kTag, odd + at / 2);
    });
    for (Index at = (nx_ + 2 * kStep - 1) / (2 * kStep) * 2 * kStep; at < end; at += 2 * kStep) {
      hn::Store(hn::Zero(kTag), kTag, row + at / 2);
      hn::Store(hn::Zero(kTag), kTag, odd + at / 2);
    }
  }

  /// Puts a split row into `line_` in its natural order.
  HWY_INLINE void merge(const T* row) const {
    T* line = line_;
    const T* odd = row + layout_.half;
    for (Index m = 0, end = count(0); m < end; m += kStep)
      hn::StoreInterleaved2(hn::Load(kTag, row + m), hn::Load(kTag, odd + m), kTag, line + 2 * m);
  }

  /// Slab k of u as it was before the pass; null outside the grid.
  const Data* old_u(int k) const {
    if (k < 0 || k >= shape_.size[2]) return nullptr;
    if (k >= strip_.first && k < strip_.last) return pass_.u + k * slab_size_;
    return static_cast<const Data*>(strip_.borders) + strip_.border(k) * slab_size_;
  }

  HWY_NOINLINE HWY_FLATTEN void load(int k) {
    for (int j = 0; j < shape_.size[1]; ++j) {
      T* row = slab(k) + j * layout_.row;
      load_f(j, k, row + layout_.slab);
      const bool has_values = !kCorrects && !pass_.starts_from_zero;
      if constexpr (!kCorrects) {
        if (has_values)
          split(0, row,
                [u = old_u(k) + j * nx_](Index at, auto io) HWY_ATTR { return io.load(u, at); });
      }
      if (pass_.coarse_u != nullptr) {
        correct(parents(j, k), has_values ? row : zeros_, row);
      } else if (!has_values) {
        std::fill_n(row, layout_.row, T{0});
      }
    }
  }

  HWY_INLINE void load_f(int j, int k, T* row) const {
    const Data* f = pass_.f + k * slab_size_;
    const double factor = pass_.gain / pass_.unit;
    if constexpr (!kCorrects) {
      split(0, row, [f = f + j * nx_](Index at, auto io) HWY_ATTR { return io.load(f, at); });
    } else if (pass_.starts_from_zero) {
      split(0, row, [f = f + j * nx_, w = broadcast<Data>(factor)](Index at, auto io) HWY_ATTR {
        return narrowed(hn::Mul(w, io.load(f, at)), hn::Mul(w, io.load(f, at + kStep / 2)));
      });
    } else {
      const DenseResidual<kDim> r(shape_, {old_u(k - 1), old_u(k), old_u(k + 1)}, f, j, factor);
      split(1, row,
            [r](Index at, auto io) HWY_ATTR { return narrowed(r(at, io), r(at + kStep / 2, io)); });
    }
  }

  /// row = start + the interpolated correction
  HWY_INLINE void correct(const Parents& from, const T* start, T* row) const {
    const Index width = shape_.coarse_size[0];
    const Index half = layout_.half;
    const V weight = broadcast<T>(pass_.correction_scale * from.weight);
    const T* coarse = pass_.coarse_u;
    T* line = line_;
    for_each_step(width, shape_.coarsened[0] ? half : 2 * half, kStep, 0,
                  [&](Index at, auto io) HWY_ATTR {
                    V sum = io.load(coarse + from.start[0], at);
                    for (int i = 1; i < from.count; ++i)
                      sum = hn::Add(sum, io.load(coarse + from.start[i], at));
                    hn::Store(hn::Mul(weight, sum), kTag, line + at);
                  });
    const auto add = [&](Index m, V even, V odd) HWY_ATTR {
      hn::Store(hn::Add(even, hn::Load(kTag, start + m)), kTag, row + m);
      hn::Store(hn::Add(odd, hn::Load(kTag, start + half + m)), kTag, row + half + m);
    };
    for (Index m = 0; m < half && !shape_.coarsened[0]; m += kStep) {
      const V low = hn::Load(kTag, line + 2 * m);
      const V high = hn::Load(kTag, line + 2 * m + kStep);
      add(m, hn::ConcatEven(kTag, high, low), hn::ConcatOdd(kTag, high, low));
    }
    if (!shape_.coarsened[0]) return;
    for (Index m = 0; m < half; m += kStep) {
      const V own = hn::Load(kTag, line + m);
      add(m, hn::Mul(broadcast<T>(0.5), hn::Add(own, hn::LoadU(kTag, line + m - 1))), own);
    }
    if (shape_.end_weight[0] != 0.5)
      row[width] += static_cast<T>(shape_.end_weight[0] - 0.5) * line[width - 1];
  }

  /// The centre of the stencil in row j of slab k, before the row's last point.
  double centre(int j, int k) const {
    return shape_.centre + (j + 1 == shape_.size[1] ? shape_.end_centre[1] : 0) +
           (k + 1 == shape_.size[2] ? shape_.end_centre[2] : 0);
  }

  /// The weights of f, of the point itself, and of its neighbours in the order of `Points`.
  struct Weights {
    HWY_INLINE Weights(const FusedShape& shape, double of_f, double of_own, double of_couplings)
        : f(broadcast<T>(of_f)), own(broadcast<T>(of_own)) {
      for (int i = 0; i < 2 * kDim; ++i)
        neighbours[i] = broadcast<T>(-of_couplings * shape.coupling[(3 - i / 2) % 3][i % 2]);
    }
    V f;
    V own;
    std::array<V, 2 * kDim> neighbours;
  };
  /// One half of a row, with its neighbours along the row, through the stack and across the slab.
  struct Points {
    const T* own;
    const T* f;
    std::array<const T*, 2 * kDim> neighbours;
  };
  HWY_INLINE Points points(const std::array<const T*, 3>& slabs, int j, int half) const {
    const Index at = j * layout_.row + half * layout_.half;
    const T* own = slabs[1] + at;
    const T* west = half == 0 ? own + layout_.half - 1 : own - layout_.half;
    Points result{own, own + layout_.slab, {west, west + 1, slabs[0] + at, slabs[2] + at}};
    if constexpr (kDim == 3) {
      result.neighbours[4] = own - layout_.row;
      result.neighbours[5] = own + layout_.row;
    }
    return result;
  }

  /// out[m] = value(m) for one half of a row; the padding stays zero.
  template <class Value>
  HWY_INLINE void fill_half(int half, T* out, Value value) const {
    const Index end = count(half);
    Index m = 0;
    for (; m + kStep <= end; m += kStep) hn::Store(value(m), kTag, out + m);
    if (m < end) hn::Store(hn::IfThenElseZero(hn::FirstN(kTag, end - m), value(m)), kTag, out + m);
  }

  /// A stage relaxes half of each row, and meanwhile prefetches as many bytes of the caller's data.
  /// So this many stages cover one row of it.
  static constexpr int kStagesPerRow = 2 * sizeof(Data) / sizeof(T);

  /// Where `stage`, at work on slab k, starts to prefetch. The first stages share out the rows of
  /// f, and the next ones those of u.
  HWY_INLINE const Data* prefetch_start(int k, int stage) const {
    // Each stage trails the one before it by a slab, and a defect needs one more slab of u.
    const int first_stage_slab = k + stage;
    const int loaded_next = std::min(first_stage_slab + (kCorrects ? 3 : 2), shape_.size[2] - 1);
    const Data* vector = stage / kStagesPerRow % 2 == 0 ? pass_.f : pass_.u;
    const Index share_of_row = stage % kStagesPerRow * (nx_ / kStagesPerRow);
    return vector + loaded_next * slab_size_ + share_of_row;
  }

  HWY_NOINLINE HWY_FLATTEN void relax(int k, int stage) {
    const int last = shape_.size[1] - 1;
    const int regular = shape_.end_centre[1] == 0 ? last + 1 : last;
    relax_rows(k, stage, 0, regular);
    if (regular == last) relax_rows(k, stage, last, last + 1);
  }

  HWY_INLINE void relax_rows(int k, int stage, int first, int last) {
    const auto [colour, omega] = pass_.sweeps[stage];
    const double diagonal = centre(first, k);
    const Weights w(shape_, omega * pass_.unit / diagonal, 1 - omega, omega / diagonal);
    const auto end_share = static_cast<T>(diagonal / (diagonal + shape_.end_centre[0]));
    const std::array<const T*, 3> slabs{slab(k - 1), slab(k), slab(k + 1)};
    const Data* upcoming = prefetch_start(k, stage);
    for (int j = first; j < last; ++j) {
      // The first unknown has index 1 on each axis, and red points have an even index sum.
      const int half = (j + k + kDim + colour) % 2;
      const Points p = points(slabs, j, half);
      T* out = const_cast<T*>(p.own);
      const Data* fetch = upcoming + j * nx_;
      T& end = out[count(half) - 1];
      const T kept = static_cast<T>(1 - omega) * end;
      fill_half(half, out, [&](Index m) HWY_ATTR {
        __builtin_prefetch(fetch + m / (kStagesPerRow / 2), /*write=*/0, /*locality=*/2);

        std::array sums{hn::Mul(w.f, hn::Load(kTag, p.f + m)),
                        hn::Mul(w.own, hn::Load(kTag, p.own + m))};
        for (int i = 0; i < 2 * kDim; ++i)
          sums[i % 2] =
              hn::MulAdd(w.neighbours[i], hn::LoadU(kTag, p.neighbours[i] + m), sums[i % 2]);
        return hn::Add(sums[0], sums[1]);
      });
      if (end_share != 1 && half == (nx_ - 1) % 2) end = kept + end_share * (end - kept);
    }
  }

  HWY_NOINLINE HWY_FLATTEN void store(int k) {
    for (int j = 0; j < shape_.size[1]; ++j) {
      merge(slab(k) + j * layout_.row);
      Data* u = pass_.u + k * slab_size_ + j * nx_;
      const T* line = line_;
      const auto shrink = broadcast<Data>(1 / pass_.gain);
      const bool replaces = pass_.starts_from_zero;
      for_each_vector<Data>(nx_, [&](Index at, auto io) HWY_ATTR {
        if constexpr (kCorrects) {
          const auto old = replaces ? hn::Zero(Tag<Data>()) : io.load(u, at);
          io.store(hn::MulAdd(shrink, widened(line + at), old), u, at);
        } else {
          io.store(hn::Load(kTag, line + at), u, at);
        }
      });
    }
  }

  HWY_NOINLINE HWY_FLATTEN void restrict_residual(int k) {
    const std::array<const T*, 3> slabs{slab(k - 1), slab(k), slab(k + 1)};
    double couplings = 0;
    for (const auto& pair : shape_.coupling) couplings += pair[0] + pair[1];
    Weights w(shape_, 1, 0, 1 / pass_.unit);
    V squares = hn::Zero(kTag);
    for (int j = 0; j < shape_.size[1]; ++j) {
      w.own = broadcast<T>(-(centre(j, k) + couplings) / pass_.unit);
      for (int half = 0; half < 2; ++half) {
        const Points p = points(slabs, j, half);
        T* out = halves_ + half * layout_.half;
        // On differences, so that rounding the weights cannot spoil the smoothest modes.
        fill_half(half, out, [&](Index m) HWY_ATTR {
          const V own = hn::Load(kTag, p.own + m);
          std::array sums{hn::Load(kTag, p.f + m), hn::Mul(w.own, own)};
          for (int i = 0; i < 2 * kDim; ++i)
            sums[i % 2] = hn::MulAdd(
                w.neighbours[i], hn::Sub(hn::LoadU(kTag, p.neighbours[i] + m), own), sums[i % 2]);
          return hn::Add(sums[0], sums[1]);
        });
        if (const Index end = count(half) - 1; shape_.end_centre[0] != 0 && half == (nx_ - 1) % 2)
          out[end] -= static_cast<T>(shape_.end_centre[0] / pass_.unit) * p.own[end];
      }
      squares = hn::Add(squares, restrict_along_row());
      distribute(parents(j, k));
    }
    if (k >= strip_.first && k < strip_.last) strip_.squares[k] = sum_of_lanes<T>(squares);
  }

  /// Takes the residual from `halves_` to `line_`, and returns the squares of its values.
  HWY_INLINE V restrict_along_row() const {
    const T* even = halves_;
    const T* odd = even + layout_.half;
    T* line = line_;
    const bool coarsened = shape_.coarsened[0];
    V squares = hn::Zero(kTag);
    for (Index m = 0, end = count(0); m < end; m += kStep) {
      const V a = hn::Load(kTag, even + m);
      const V b = hn::Load(kTag, odd + m);
      squares = hn::Add(squares, hn::MulAdd(a, a, hn::Mul(b, b)));
      if (coarsened) {
        hn::Store(hn::MulAdd(broadcast<T>(0.5), hn::Add(a, hn::LoadU(kTag, even + m + 1)), b), kTag,
                  line + m);
      } else {
        hn::StoreInterleaved2(a, b, kTag, line + 2 * m);
      }
    }
    if (const Index width = shape_.coarse_size[0]; coarsened && shape_.end_weight[0] != 0.5)
      line[width - 1] += static_cast<T>(shape_.end_weight[0] - 0.5) * even[width];
    return squares;
  }

  /// Adds `line_` to the coarse rows that this strip owns; the first share replaces.
  HWY_INLINE void distribute(const Parents& to) const {
    double weight = pass_.residual_scale * to.weight;
    for (const bool coarsened : shape_.coarsened) weight *= coarsened ? 0.5 : 1;
    const V w = broadcast<T>(weight);
    const T* line = line_;
    for (int i = 0; i < to.count; ++i) {
      if (to.slab[i] < strip_.first || to.slab[i] >= strip_.last) continue;
      T* out = pass_.coarse_f + to.start[i];
      const bool replaces = to.is_first[i];
      for_each_vector<T>(shape_.coarse_size[0], [&](Index at, auto io) HWY_ATTR {
        const V old = replaces ? hn::Zero(kTag) : io.load(out, at);
        io.store(hn::MulAdd(w, hn::Load(kTag, line + at), old), out, at);
      });
    }
  }

  const FusedShape shape_;
  const FusedPass<Data, T> pass_;
  const FusedStrip strip_;
  const int stages_;
  const FusedLayout<T> layout_;
  const Index nx_;
  const Index slab_size_;
  /// Scratch for a row in its natural order, and for a split one.
  T* const line_;
  T* const halves_;
  T* const zeros_;
  T* const ring_;
};

template <class Data, class Work>
void RunStrip(const FusedShape& shape, const FusedPass<Data, Work>& pass, const FusedStrip& strip) {
#if HWY_ARCH_X86
  // Values too small to matter would take the slow path for subnormal numbers.
  constexpr unsigned kFlushToZero = 0x8040;
  const unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(mode | kFlushToZero);
#endif
  if (shape.dim == 2) {
    Wavefront<2, Data, Work>(shape, pass, strip).run();
  } else {
    Wavefront<3, Data, Work>(shape, pass, strip).run();
  }
#if HWY_ARCH_X86
  __builtin_ia32_ldmxcsr(mode);
#endif
}

void RunDouble(const FusedShape& shape, const FusedPass<double, double>& pass,
               const FusedStrip& strip) {
  RunStrip(shape, pass, strip);
}
void RunMixed(const FusedShape& shape, const FusedPass<double, float>& pass,
              const FusedStrip& strip) {
  RunStrip(shape, pass, strip);
}
void RunSingle(const FusedShape& shape, const FusedPass<float, float>& pass,
               const FusedStrip& strip) {
  RunStrip(shape, pass, strip);
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void run_fused_strip(const FusedShape& shape, const FusedPass<double, double>& pass,
                     const FusedStrip& strip) {
  MODEGRID_DISPATCH(RunDouble)(shape, pass, strip);
}
void run_fused_strip(const FusedShape& shape, const FusedPass<double, float>& pass,
                     const FusedStrip& strip) {
  MODEGRID_DISPATCH(RunMixed)(shape, pass, strip);
}
void run_fused_strip(const FusedShape& shape, const FusedPass<float, float>& pass,
                     const FusedStrip& strip) {
  MODEGRID_DISPATCH(RunSingle)(shape, pass, strip);
}
double residual_squares(const FusedShape& shape, const double* u, const double* f, int k) {
  return MODEGRID_DISPATCH(ResidualSquares)(shape, u, f, k);
}

}  // namespace modegrid::solver
#endif
