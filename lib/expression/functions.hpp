/// The one table of the operators and functions that formulas may use.
#pragma once

#include <span>
#include <string_view>

#include "modegrid/stencil/offset.hpp"

namespace modegrid {

struct Function {
  std::string_view name;
  int arity;
  /// out[i] = f(a[i], b[i], c[i]); arguments past the arity are not read.
  void (*apply)(Index count, const double* a, const double* b, const double* c, double* out);
  /// The derivative as a formula in the arguments a, b, c and their derivatives da, db, dc.
  std::string_view derivative;
};

std::span<const Function> functions();
/// Null for an unknown name.
const Function* find_function(std::string_view name);

}  // namespace modegrid
