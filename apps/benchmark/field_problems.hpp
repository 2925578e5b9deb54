#pragma once

#include <map>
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
  /// About the cells a side in 3D, where the 2D problems have eight or ten times as many; 0 for the
  /// usual size.
  int n = 0;
  unsigned seed = 1;
  /// Multiplies the logarithm of the coefficient.
  double contrast = 1;
};

inline int size_or(const FieldParameters& parameters, int usual) {
  return parameters.n > 0 ? parameters.n : usual;
}

using Generators = std::map<std::string, LinearSystem (*)(const FieldParameters&)>;
/// Kinds in which the strong direction or the connectivity changes from place to place.
const Generators& rough_problems();
/// Kinds on which nothing was designed or tuned.
const Generators& further_problems();

/// A system as a simulation code would produce it, with a random right-hand side.
LinearSystem field_problem(const std::string& name, const FieldParameters& parameters);

}  // namespace modegrid::benchmark
