/// The residual of a fused shape in double precision. Highway includes this once for each
/// instruction set.
#if defined(MODEGRID_DENSE_RESIDUAL) == defined(HWY_TARGET_TOGGLE)
#ifdef MODEGRID_DENSE_RESIDUAL
#undef MODEGRID_DENSE_RESIDUAL
#else
#define MODEGRID_DENSE_RESIDUAL
#endif

#include "modegrid/solver/fused/fused_pass.hpp"
#include "modegrid/solver/kernels/simd_rows.hpp"

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

/// factor * (f - A u) along row j of a slab, from plain arrays in double precision.
template <int kDim>
class DenseResidual {
 public:
  /// `slabs` holds u before, on and after the slab; those outside the grid are null.
  HWY_INLINE DenseResidual(const FusedShape& shape, const std::array<const double*, 3>& slabs,
                           const double* f, int j, double factor)
      : own_(slabs[1] + Index{j} * shape.size[0]),
        f_(f + Index{j} * shape.size[0]),
        factor_(broadcast<double>(factor)),
        centre_(broadcast<double>(shape.centre)) {
    for (int side = 0; side < 2; ++side) {
      const int other = j + 2 * side - 1;
      const bool across = other >= 0 && other < shape.size[1];
      const double* through = slabs[2 * side];
      weights_[side] = broadcast<double>(shape.coupling[0][side]);
      weights_[2 + side] = broadcast<double>(through != nullptr ? shape.coupling[2][side] : 0);
      weights_[4 + side] = broadcast<double>(across ? shape.coupling[1][side] : 0);
      rows_[side] = through != nullptr ? through + (own_ - slabs[1]) : own_;
      rows_[2 + side] = across ? slabs[1] + Index{other} * shape.size[0] : own_;
    }
  }

  template <class Access>
  HWY_INLINE Vector<double> operator()(Index at, Access io) const {
    constexpr Index kAhead = 256;
    __builtin_prefetch(f_ + at + kAhead);
    __builtin_prefetch(rows_[1] + at + kAhead);
    auto sum = hn::Mul(centre_, io.load(own_, at));
    sum = hn::MulAdd(weights_[0], io.load(own_, at - 1), sum);
    sum = hn::MulAdd(weights_[1], io.load(own_, at + 1), sum);
    for (int i = 0; i < 2 * (kDim - 1); ++i)
      sum = hn::MulAdd(weights_[2 + i], io.load(rows_[i], at), sum);
    const auto residual = hn::Mul(factor_, hn::Sub(io.load(f_, at), sum));
    if constexpr (std::is_same_v<Access, Edge>)
      return hn::IfThenElseZero(io.template mask<double>(at), residual);
    return residual;
  }

 private:
  const double* own_;
  const double* f_;
  std::array<const double*, 4> rows_;
  Vector<double> factor_;
  Vector<double> centre_;
  std::array<Vector<double>, 6> weights_;
};

inline double ResidualSquares(const FusedShape& shape, const double* u, const double* f, int k) {
  const Index size = Index{shape.size[0]} * shape.size[1];
  const std::array slabs{k > 0 ? u + (k - 1) * size : nullptr, u + k * size,
                         k + 1 < shape.size[2] ? u + (k + 1) * size : nullptr};
  auto squares = hn::Zero(Tag<double>());
  for (int j = 0; j < shape.size[1]; ++j) {
    const DenseResidual<3> residual(shape, slabs, f + k * size, j, 1);
    for_each_step(shape.size[0], shape.size[0], kLanes<double>, 1, [&](Index at, auto io) HWY_ATTR {
      const auto r = residual(at, io);
      squares = hn::MulAdd(r, r, squares);
    });
  }
  return sum_of_lanes<double>(squares);
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
