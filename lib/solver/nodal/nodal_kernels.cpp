#include "modegrid/solver/nodal/nodal_kernels.hpp"

#include <algorithm>
#include <array>
#include <type_traits>
#include <vector>

#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/nodal/nodal_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#define MODEGRID_UNROLLED _Pragma("GCC unroll 8")

/// A row of a block is read as whole vectors, whose last lanes belong to the next row.
template <int B>
struct NodeBlocks {
  static constexpr Index kStride = stride_of(B);
  using Tag = hn::CappedTag<double, std::min<std::size_t>(4, kStride)>;
  using Vector = hn::Vec<Tag>;
  static constexpr Index kLanes = hn::MaxLanes(Tag());
  static constexpr Index kParts = (B + kLanes - 1) / kLanes;
  /// Each holds one number in all its lanes.
  using Numbers = std::array<Vector, B>;

  static HWY_INLINE Vector load(const double* at) { return hn::LoadU(Tag(), at); }
  static HWY_INLINE const double* block(const double* values, std::uint32_t number) {
    return values + Index{number} * B * B;
  }

  static HWY_INLINE Numbers numbers(const double* at) {
    Numbers result;
    MODEGRID_UNROLLED for (Index c = 0; c < B; ++c) result[c] = hn::Set(Tag(), at[c]);
    return result;
  }

  /// The sum of the blocks times the nodes' values.
  static HWY_INLINE Numbers gather(std::span<const NodalMatrix::Link> row, const double* values,
                                   const double* u) {
    Numbers sums;
    MODEGRID_UNROLLED for (Index c = 0; c < B; ++c) sums[c] = hn::Zero(Tag());
    for (const NodalMatrix::Link& link : row) {
      const double* const entries = block(values, link.block);
      MODEGRID_UNROLLED for (Index part = 0; part < kParts; ++part) {
        const Vector x = load(u + link.node * kStride + part * kLanes);
        MODEGRID_UNROLLED for (Index c = 0; c < B; ++c) sums[c] =
            hn::MulAdd(load(entries + c * B + part * kLanes), x, sums[c]);
      }
    }
    MODEGRID_UNROLLED for (Index c = 0; c < B; ++c) sums[c] = hn::SumOfLanes(Tag(), sums[c]);
    return sums;
  }

  /// One part of the transposed block times x.
  static HWY_INLINE Vector transposed(const double* entries, const Numbers& x, Index part) {
    Vector sum = hn::Mul(load(entries + part * kLanes), x[0]);
    MODEGRID_UNROLLED for (Index c = 1; c < B; ++c) sum =
        hn::MulAdd(load(entries + c * B + part * kLanes), x[c], sum);
    return sum;
  }

  template <bool Adds>
  static HWY_INLINE void scatter(std::span<const NodalMatrix::Link> row, const double* values,
                                 const Numbers& x, double* r) {
    for (const NodalMatrix::Link& link : row) {
      const double* const entries = block(values, link.block);
      MODEGRID_UNROLLED for (Index part = 0; part < kParts; ++part) {
        double* const out = r + link.node * kStride + part * kLanes;
        const Vector term = transposed(entries, x, part);
        hn::StoreU(Adds ? hn::Add(load(out), term) : hn::Sub(load(out), term), Tag(), out);
      }
    }
  }

  /// Solves for node i, and takes its new value out of the earlier rows of `r`.
  static HWY_INLINE void relax(const NodalMatrix& a, int i, const double* values, const double* f,
                               double* u, double* r) {
    const auto row = a.row(i);
    Numbers rest = gather(row, values, u);
    MODEGRID_UNROLLED for (Index c = 0; c < B; ++c) rest[c] =
        hn::Sub(hn::Set(Tag(), f[i * kStride + c]), rest[c]);
    const double* const inverse = block(values, a.diagonal[i] + 1);
    MODEGRID_UNROLLED for (Index part = 0; part < kParts; ++part) {
      const auto is_used = hn::FirstN(Tag(), B - part * kLanes);
      hn::StoreU(hn::IfThenElseZero(is_used, transposed(inverse, rest, part)), Tag(),
                 u + i * kStride + part * kLanes);
      hn::StoreU(hn::Zero(Tag()), Tag(), r + i * kStride + part * kLanes);
    }
    scatter<false>(row, values, numbers(u + i * kStride), r);
  }
};

template <int B>
void SweepForward(const NodalMatrix& a, const double* f, double* u, double* r) {
  const double* const values = a.values.data();
  for (int i = 0; i < a.nodes; ++i) NodeBlocks<B>::relax(a, i, values, f, u, r);
}

template <int B>
void SweepBackward(const NodalMatrix& a, double* rest, double* u) {
  const double* const values = a.values.data();
  for (int i = a.nodes; i-- > 0;) {
    // The processor does not foresee rows that are read forwards, one before the other.
    for (const NodalMatrix::Link& link : a.row(std::max(0, i - 2))) {
      MODEGRID_UNROLLED for (int line = 0; line < B * B; line += 8)
          __builtin_prefetch(NodeBlocks<B>::block(values, link.block) + line);
    }
    NodeBlocks<B>::relax(a, i, values, rest, u, rest);
  }
}

template <int B>
void MultiplyNodes(const NodalMatrix& a, const double* z, double* w) {
  using Own = NodeBlocks<B>;
  const double* const values = a.values.data();
  for (int i = 0; i < a.nodes; ++i) {
    const typename Own::Numbers x = Own::numbers(z + i * Own::kStride);
    const typename Own::Numbers sums = Own::gather(a.row(i), values, z);
    MODEGRID_UNROLLED for (Index part = 0; part < Own::kParts; ++part) {
      const typename Own::Tag tag;
      const auto lanes = hn::Iota(tag, static_cast<double>(part * Own::kLanes));
      auto sum = Own::transposed(Own::block(values, a.diagonal[i]), x, part);
      MODEGRID_UNROLLED for (int c = 0; c < B; ++c) {
        if (c / Own::kLanes == part)
          sum = hn::Add(sum, hn::IfThenElseZero(hn::Eq(lanes, hn::Set(tag, c)), sums[c]));
      }
      hn::StoreU(sum, tag, w + i * Own::kStride + part * Own::kLanes);
    }
    Own::template scatter<true>(a.row(i), values, x, w);
  }
}

template <int Sizes, int B = Sizes / 10, int K = Sizes % 10>
void AddRestricted(const Modes& p, std::span<const int> aggregate_of, const double* r,
                   double* coarse) {
  for (int i = 0; i < std::ssize(aggregate_of); ++i) {
    if (aggregate_of[i] < 0) continue;
    const double* const entries = &p.values[Index{i} * B * K];
    std::array<double, K> sums{};
    for (int c = 0; c < B; ++c) {
      for (int m = 0; m < K; ++m) sums[m] += entries[c * K + m] * r[Index{i} * stride_of(B) + c];
    }
    for (int m = 0; m < K; ++m) coarse[Index{aggregate_of[i]} * stride_of(K) + m] += sums[m];
  }
}

template <int Sizes, int B = Sizes / 10, int K = Sizes % 10>
void AddInterpolated(const Modes& p, std::span<const int> aggregate_of, double scale,
                     const double* coarse, double* u) {
  for (int i = 0; i < std::ssize(aggregate_of); ++i) {
    if (aggregate_of[i] < 0) continue;
    const double* const entries = &p.values[Index{i} * B * K];
    const double* const x = coarse + Index{aggregate_of[i]} * stride_of(K);
    for (int c = 0; c < B; ++c) {
      double sum = 0;
      for (int m = 0; m < K; ++m) sum += entries[c * K + m] * x[m];
      u[Index{i} * stride_of(B) + c] += scale * sum;
    }
  }
}

/// out += factor left right, where `left` has R rows and B columns that lie these steps apart.
template <int R, int B, int K>
HWY_INLINE void add_product(double factor, const double* left, int row_step, int column_step,
                            const double* right, double* out) {
  for (int r = 0; r < R; ++r) {
    std::array<double, K> sums{};
    for (int c = 0; c < B; ++c) {
      for (int m = 0; m < K; ++m)
        sums[m] += left[r * row_step + c * column_step] * right[c * K + m];
    }
    for (int m = 0; m < K; ++m) out[r * K + m] += factor * sums[m];
  }
}

template <int Sizes, int B = Sizes / 10, int K = Sizes % 10>
void AddGalerkin(const NodalMatrix& a, const Modes& p, std::span<const int> aggregate_of,
                 const NodalMatrix& coarse) {
  // The row of A P, by aggregates.
  std::vector<int> met;
  std::vector<std::array<double, std::size_t{B} * K>> products;
  for (int i = 0; i < a.nodes; ++i) {
    const int own = aggregate_of[i];
    if (own < 0) continue;
    met.assign(1, own);
    products.assign(1, {});
    add_product<B, B, K>(0.5, a.at(a.diagonal[i]), B, 1, p.at(i), products[0].data());
    for (const NodalMatrix::Link& link : a.row(i)) {
      const int other = aggregate_of[link.node];
      if (other < 0) continue;
      const auto slot = std::ranges::find(met, other) - met.begin();
      if (slot == std::ssize(met)) {
        met.push_back(other);
        products.emplace_back();
      }
      add_product<B, B, K>(1, a.at(link.block), B, 1, p.at(link.node), products[slot].data());
    }
    for (std::size_t slot = 0; slot < met.size(); ++slot) {
      const auto [earlier, later] = std::minmax(own, met[slot]);
      const std::uint32_t number =
          slot == 0
              ? coarse.diagonal[own]
              : std::ranges::lower_bound(coarse.row(later), earlier, {}, &NodalMatrix::Link::node)
                    ->block;
      const std::array<const double*, 2> factors{p.at(i), products[slot].data()};
      const int left = own == later ? 0 : 1;
      add_product<K, B, K>(1, factors[left], 1, K, factors[1 - left], coarse.at(number));
    }
  }
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

// A macro's argument cannot hold a comma, so pairs of sizes go by one number.
// NOLINTBEGIN(bugprone-macro-parentheses): a template's name takes none
#define MODEGRID_BY_BLOCK(name, block)         \
  ((block) == 2   ? MODEGRID_DISPATCH(name<2>) \
   : (block) == 3 ? MODEGRID_DISPATCH(name<3>) \
                  : MODEGRID_DISPATCH(name<6>))
#define MODEGRID_BY_MODES(name, p)                \
  ((p).block == 2   ? MODEGRID_DISPATCH(name<23>) \
   : (p).count == 3 ? MODEGRID_DISPATCH(name<33>) \
   : (p).block == 3 ? MODEGRID_DISPATCH(name<36>) \
                    : MODEGRID_DISPATCH(name<66>))
// NOLINTEND(bugprone-macro-parentheses)

void sweep_forward(const NodalMatrix& a, const double* f, double* u, double* r) {
  MODEGRID_BY_BLOCK(SweepForward, a.block)(a, f, u, r);
}

void sweep_backward(const NodalMatrix& a, double* rest, double* u) {
  MODEGRID_BY_BLOCK(SweepBackward, a.block)(a, rest, u);
}

void multiply_nodes(const NodalMatrix& a, const double* z, double* w) {
  MODEGRID_BY_BLOCK(MultiplyNodes, a.block)(a, z, w);
}

void add_restricted(const Modes& p, std::span<const int> aggregate_of, const double* r,
                    double* coarse) {
  MODEGRID_BY_MODES(AddRestricted, p)(p, aggregate_of, r, coarse);
}

void add_interpolated(const Modes& p, std::span<const int> aggregate_of, double scale,
                      const double* coarse, double* u) {
  MODEGRID_BY_MODES(AddInterpolated, p)(p, aggregate_of, scale, coarse, u);
}

void add_galerkin(const NodalMatrix& a, const Modes& p, std::span<const int> aggregate_of,
                  const NodalMatrix& coarse) {
  MODEGRID_BY_MODES(AddGalerkin, p)(a, p, aggregate_of, coarse);
}

}  // namespace modegrid::solver
#endif
