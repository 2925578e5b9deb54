#pragma once

#include <string>

#include "modegrid/base/buffer.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::benchmark {

struct LinearSystem {
  StencilField matrix;
  Buffer rhs;
};

/// What varies a field problem.
struct FieldParameters {
  /// Cells a side in 3D. The 2D problems have eight times as many.
  int n = 128;
  unsigned seed = 1;
  /// Multiplies the logarithm of the coefficient.
  double contrast = 1;
};

/// A system as a simulation code would produce it, with a random right-hand side.
LinearSystem field_problem(const std::string& name, const FieldParameters& parameters);

}  // namespace modegrid::benchmark
