#pragma once

#include "modegrid/base/buffer.hpp"

namespace modegrid::solver {

/// Zeroed single-precision values.
class Floats {
 public:
  Floats() = default;
  explicit Floats(Index count) : memory_((count + 1) / 2) {}

  float* data() const { return reinterpret_cast<float*>(memory_.data()); }

 private:
  Buffer memory_;
};

}  // namespace modegrid::solver
