#pragma once

#include <random>

#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::solver {

/// The sequence of `fill_random`, for those who need only pieces of it.
class RandomValues {
 public:
  explicit RandomValues(unsigned seed) : bits_(seed) {}

  /// The values from `position` on, which must not lie before the end of the last piece.
  void fill(Index position, View piece) {
    bits_.discard(position - used_);
    used_ = position + std::ssize(piece);
    for (double& value : piece) value = static_cast<double>(bits_() >> 11) * 0x1p-52 - 1;
  }

 private:
  std::mt19937_64 bits_;
  Index used_ = 0;
};

}  // namespace modegrid::solver
