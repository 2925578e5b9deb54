/// The one description of how a problem is solved.
#pragma once

#include <optional>
#include <string>

#include "modegrid/method/method.hpp"
#include "modegrid/solver/types.hpp"

namespace modegrid {

/// A method with the iteration around it: what a method file holds. `solve` chooses the parts that
/// are left open.
struct Plan {
  std::optional<Method> method = {};
  /// If this and the method are both open, the precision is chosen with them.
  std::optional<solver::Krylov> krylov = {};
  /// These are as in `solver::Options`.
  bool full_multigrid = false;
  bool minimal_residual = false;
  bool mixed_precision = false;
  /// For waves: the cycle is that of the shifted Laplacian, in which k^2 has this times itself as
  /// an imaginary part.
  double complex_shift = 0;

  friend bool operator==(const Plan&, const Plan&) = default;
};

/// The plan as options of `modegrid solve`, which read back as an equal plan. Throws for what no
/// option can say, such as a smoother that was built by hand.
std::string to_string(const Plan& plan);

}  // namespace modegrid
