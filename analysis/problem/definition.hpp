#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "modegrid/pde/operator.hpp"
#include "modegrid/problem/equation.hpp"

namespace modegrid {

/// Has either formulas or a matrix.
struct Equation::Definition {
  std::optional<pde::Operator> formulas = {};
  /// Empty unless the formulas come from a PDE.
  std::function<pde::Operator(Scheme)> by_scheme = {};
  std::optional<StencilField> matrix = {};
};

/// The box with 1 beyond `dim`, and the first size in place of each 0. `what` names it in errors.
Offset completed_box(const Offset& sizes, int dim, int least, int most, std::string_view what);

}  // namespace modegrid
