/// The loops that build face grids, and carry vectors to and from their layout.
#pragma once

#include <array>

#include "modegrid/base/index.hpp"

namespace modegrid::solver {

/// The diagonal entries that single precision can serve, relative to a typical one.
inline constexpr double kLeastDiagonal = 1e-15;

/// even[i] = scale * values[2 i] and odd[i] = scale * values[2 i + 1], for `n` values.
void split_doubles(Index n, const double* values, double scale, float* even, float* odd);
/// The same. Returns how many values are negative, or differ from those they replace in being zero.
Index replace_split(Index n, const double* values, double scale, float* even, float* odd);

/// How many pairs differ by more than rounding.
Index count_unequal(Index n, const double* a, const double* b);

/// The reverse of `split_doubles`, added to `values`.
void add_joined(Index n, const float* even, const float* odd, double scale, double* values);
void split_floats(Index pairs, const float* values, float* even, float* odd);
void add_floats(Index n, const float* a, const float* b, float* sum);

/// Numbers of points with couplings.
struct LeakCensus {
  /// The diagonal does not suit the unit.
  Index misfits;
  /// The couplings add up to at most a thousandth of the diagonal.
  Index dominated;
};

/// The row sums, or 0 for a point without couplings.
LeakCensus find_leaks(Index n, const double* diagonal,
                      const std::array<const double*, 6>& couplings, double unit, double* leaks);

struct FaceArrays {
  const float* forth;
  const float* back;
};

struct PairArrays {
  FaceArrays inner;
  FaceArrays between;
  FaceArrays next_inner;
  const float* first_leak;
  const float* second_leak;
};

/// `back` is null if the faces are symmetric.
void merge_pairs(Index n, const PairArrays& pairs, float* forth, float* back, float* leak);

}  // namespace modegrid::solver
