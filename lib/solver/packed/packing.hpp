/// Vectors in single precision, laid out so that each colour and kind of unknown has unit stride.
#pragma once

#include "modegrid/solver/kernels/floats.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::solver {

/// The values in a slice: one cache line.
inline constexpr int kSlice = 16;

/// A grid line holds each kind of unknown in turn, and of each the points of one phase after the
/// other, padded to whole slices.
struct Packing {
  Index pitch() const { return ((points + phases - 1) / phases + kSlice - 1) / kSlice * kSlice; }
  Index line_length() const { return pitch() * phases * kinds; }
  Index length() const { return lines * line_length(); }

  /// packed = scale * plain, and the reverse.
  void pack(ConstView plain, double scale, float* packed) const;
  void unpack(const float* packed, double scale, View plain) const;

  int points;
  Index lines;
  int kinds;
  /// Whether a plain vector numbers the unknowns of each point together.
  bool is_interleaved;
  /// 1 or 2.
  int phases = 2;
};

/// Zeroed, with a slice to spare at each end.
class PackedVector {
 public:
  explicit PackedVector(const Packing& packing) : memory_(packing.length() + 2 * kSlice) {}
  float* data() const { return memory_.data() + kSlice; }

 private:
  Floats memory_;
};

}  // namespace modegrid::solver
