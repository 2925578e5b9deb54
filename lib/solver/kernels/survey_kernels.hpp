/// Counts on one row of a matrix, whose `terms` arrays of `n` coefficients lie one after another.
#pragma once

#include <array>
#include <cmath>

#include "modegrid/base/index.hpp"

namespace modegrid::solver {

/// Couplings that add up to this share of the diagonal are lost in its rounding.
inline constexpr double kLostCoupling = 1e-14;

/// Behind a coupling below this share of the diagonal, a small residual can hide a large error.
inline constexpr double kWeakLink = 1e-5;

/// Numbers of equations.
struct RowCensus {
  void include(const RowCensus& other);

  Index uncoupled = 0;
  Index fixed = 0;
  /// The couplings add up to at most a thousandth of the diagonal.
  Index dominated = 0;
  Index leaking = 0;
  Index weakly_linked = 0;
  /// The rest concerns equations with couplings. In an unbalanced one, a coupling has the sign of
  /// the diagonal, or the couplings outweigh it.
  Index unbalanced = 0;
  Index positive = 0;
  Index negative = 0;
  /// Absolute sums.
  double least = HUGE_VAL;
  double largest = 0;
};

/// Leaves the absolute sums of the couplings in `sizes`. `centre` may be -1.
RowCensus count_row(Index n, const double* coefficients, int terms, int centre,
                    const double* diagonal, double* sizes);

/// Numbers of pairs of entries a_ij and a_ji.
struct PairCensus {
  Index linked = 0;
  Index one_sided = 0;
  Index asymmetric = 0;
};

PairCensus count_pairs(Index n, const double* there, const double* back, const double* own_diagonal,
                       const double* other_diagonal);

/// The sums of the squares of `a` and of `b`, with each value divided by the absolute sum of its
/// equation.
std::array<double, 2> scaled_squares(Index n, const double* coefficients, int terms,
                                     const double* a, const double* b);

}  // namespace modegrid::solver
