#pragma once

#include <array>

#include "modegrid/pde/operator.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// A `Side` with nothing left open.
struct Condition {
  Side::Kind kind = Side::Kind::dirichlet;
  Expression alpha = 0;
  Expression g = 0;
};

/// The low and the high side of each axis.
using Boundary = std::array<std::array<Condition, 2>, 3>;

/// Values that are not stated are derived from the exact solution, if there is one.
Boundary boundary_of(const ProblemSpec& spec, const pde::Operator& formulas);

}  // namespace modegrid::analysis
