#include "modegrid/solver/kernels/survey_kernels.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modegrid/solver/kernels/survey_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "modegrid/solver/kernels/simd_rows.hpp"

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace modegrid::solver::HWY_NAMESPACE {

using Doubles = Vector<double>;

template <class Mask>
HWY_INLINE Index count(Mask mask) {
  return static_cast<Index>(hn::CountTrue(Tag<double>(), mask));
}

RowCensus CountRow(Index n, const double* coefficients, int terms, int centre,
                   const double* diagonal, double* sizes) {
  RowCensus census;
  const Doubles zero = broadcast<double>(0);
  const Doubles infinite = broadcast<double>(HUGE_VAL);
  Doubles least = infinite;
  Doubles largest = zero;
  for_each_vector<double>(n, [&](Index at, auto access) HWY_ATTR {
    Doubles size = zero;
    Doubles sum = zero;
    const Doubles own = access.load(diagonal, at);
    const Doubles lost = hn::Mul(broadcast<double>(kLostCoupling), hn::Abs(own));
    Doubles weakest = infinite;
    for (int t = 0; t < terms; ++t) {
      if (t == centre) continue;
      const Doubles value = access.load(coefficients + t * n, at);
      size = hn::Add(size, hn::Abs(value));
      sum = hn::Add(sum, value);
      weakest =
          hn::Min(weakest, hn::IfThenElse(hn::Gt(hn::Abs(value), lost), hn::Abs(value), infinite));
    }
    access.store(size, sizes, at);
    const auto share_of = [](double share, Doubles whole) HWY_ATTR {
      return hn::Mul(broadcast<double>(share), hn::Abs(whole));
    };
    // The lanes beyond the row's end look like empty equations.
    const Index points = std::min(kLanes<double>, n - at);
    const auto coupled = hn::Gt(size, zero);
    census.uncoupled += points - count(coupled);
    census.fixed += points - count(hn::Gt(size, share_of(kLostCoupling, own)));
    census.dominated += points - count(hn::Gt(size, share_of(1e-3, own)));
    census.leaking += count(hn::Gt(hn::Abs(hn::Add(sum, own)), share_of(kLostCoupling, size)));
    census.positive += count(hn::And(coupled, hn::Gt(own, zero)));
    census.negative += count(hn::And(coupled, hn::Lt(own, zero)));
    // Files hold rounded numbers.
    census.unbalanced +=
        count(hn::Or(hn::Gt(share_of(1 - 1e-6, size), hn::Abs(own)),
                     hn::Gt(hn::Abs(hn::Add(sum, hn::CopySign(size, own))), share_of(1e-6, size))));
    census.weakly_linked += count(hn::Lt(weakest, share_of(kWeakLink, own)));
    const Doubles whole = hn::Add(size, hn::Abs(own));
    least = hn::Min(least, hn::IfThenElse(coupled, whole, infinite));
    largest = hn::Max(largest, hn::IfThenElseZero(coupled, whole));
  });
  census.least = hn::GetLane(hn::MinOfLanes(Tag<double>(), least));
  census.largest = hn::GetLane(hn::MaxOfLanes(Tag<double>(), largest));
  return census;
}

PairCensus CountPairs(Index n, const double* there, const double* back, const double* own_diagonal,
                      const double* other_diagonal) {
  PairCensus census;
  for_each_vector<double>(n, [&](Index at, auto access) HWY_ATTR {
    const Doubles one = access.load(there, at);
    const Doubles other = access.load(back, at);
    const Doubles least = hn::Max(hn::Abs(one), hn::Min(hn::Abs(access.load(own_diagonal, at)),
                                                        hn::Abs(access.load(other_diagonal, at))));
    const auto has_one = hn::Ne(one, broadcast<double>(0));
    const auto has_other = hn::Ne(other, broadcast<double>(0));
    census.linked += count(hn::Or(has_one, has_other));
    census.one_sided += count(hn::Xor(has_one, has_other));
    census.asymmetric +=
        count(hn::Gt(hn::Abs(hn::Sub(one, other)), hn::Mul(broadcast<double>(1e-10), least)));
  });
  return census;
}

std::array<double, 2> ScaledSquares(Index n, const double* coefficients, int terms, const double* a,
                                    const double* b) {
  const Doubles zero = broadcast<double>(0);
  Doubles of_a = zero;
  Doubles of_b = zero;
  for_each_vector<double>(n, [&](Index at, auto access) HWY_ATTR {
    Doubles size = zero;
    for (int t = 0; t < terms; ++t)
      size = hn::Add(size, hn::Abs(access.load(coefficients + t * n, at)));
    const Doubles inverse =
        hn::IfThenElseZero(hn::Gt(size, zero), hn::Div(broadcast<double>(1), size));
    const Doubles one = hn::Mul(inverse, access.load(a, at));
    const Doubles other = hn::Mul(inverse, access.load(b, at));
    of_a = hn::MulAdd(one, one, of_a);
    of_b = hn::MulAdd(other, other, of_b);
  });
  return {sum_of_lanes<double>(of_a), sum_of_lanes<double>(of_b)};
}

}  // namespace modegrid::solver::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace modegrid::solver {

void RowCensus::include(const RowCensus& other) {
  for (const auto part : {&RowCensus::uncoupled, &RowCensus::fixed, &RowCensus::dominated,
                          &RowCensus::leaking, &RowCensus::weakly_linked, &RowCensus::unbalanced,
                          &RowCensus::positive, &RowCensus::negative})
    this->*part += other.*part;
  least = std::min(least, other.least);
  largest = std::max(largest, other.largest);
}

RowCensus count_row(Index n, const double* coefficients, int terms, int centre,
                    const double* diagonal, double* sizes) {
  return MODEGRID_DISPATCH(CountRow)(n, coefficients, terms, centre, diagonal, sizes);
}

PairCensus count_pairs(Index n, const double* there, const double* back, const double* own_diagonal,
                       const double* other_diagonal) {
  return MODEGRID_DISPATCH(CountPairs)(n, there, back, own_diagonal, other_diagonal);
}

std::array<double, 2> scaled_squares(Index n, const double* coefficients, int terms,
                                     const double* a, const double* b) {
  return MODEGRID_DISPATCH(ScaledSquares)(n, coefficients, terms, a, b);
}

}  // namespace modegrid::solver
#endif
