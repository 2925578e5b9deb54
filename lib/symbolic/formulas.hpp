/// Exact results about a constant stencil, written as a paper would.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <modegrid/method/method.hpp>
#include <modegrid/pde/operator.hpp>
#include <modegrid/symbolic/typeset.hpp>

namespace modegrid::symbolic {

struct Formula {
  /// Stands by itself.
  Typeset full;
  /// Uses the letters of `Description::where`.
  Typeset brief;
};

struct Description {
  struct Level {
    Formula stencil;
    Formula symbol;
  };
  /// The operator, then its Galerkin coarse operators.
  std::vector<Level> levels;
  /// The differential expression that the stencil, scaled by a power of h, tends to.
  Formula pde;
  /// With the scheme's right-hand side. Nothing if no truncation error shows up to the derivatives
  /// that were examined.
  std::optional<int> order;
  std::optional<Formula> rhs_weights;
  /// The operator's symbol over that of `rhs_weights`.
  std::optional<Formula> quotient;
  std::optional<Formula> amplification;
  std::string why_no_amplification;
  std::optional<Typeset> where;
};

/// Symbols without a value in `values` stay symbols, also in the smoother, which may be empty.
/// `method` gives the transfers.
Description describe(const pde::Operator& a, const Substitutions& values, const Method& method,
                     int coarsenings, std::string_view smoother);

}  // namespace modegrid::symbolic
