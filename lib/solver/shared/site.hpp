/// A matrix on a mesh, and what follows from it alone.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "modegrid/cells/operations.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/shared/shared_rows.hpp"

namespace modegrid::solver::shared {

template <class T>
struct Site {
  /// Nothing for the identity.
  std::optional<SharedRows<T>> evaluated(const cells::Map& map) const;
  /// The site of a correction's G A C.
  Site aside(const cells::Correction& step, const std::optional<SharedRows<T>>& g,
             const std::optional<SharedRows<T>>& c) const;
  /// The weights of a Chebyshev polynomial's Jacobi steps.
  std::vector<double> jacobi_weights(const Chebyshev& rule) const;
  /// One unknown of each floating region is tied down.
  ExactSolve exact_solve(const std::string& what) const;

  const cells::Mesh& mesh;
  std::shared_ptr<const SharedRows<T>> a;
  Complex twist = 1;
  /// Whether an ordered sweep has no first block on a periodic axis; see `Seam`.
  bool is_seamless = false;
  /// The centre of this grid's operator over that of the finest.
  double centre_ratio = 1;
  /// Whether unknowns were taken out of the mesh. It may then fall into pieces, and coarse
  /// functions may depend on each other.
  bool has_holes = false;
};

/// The sets of one field's unknowns whose constants the matrix maps to zero. Only with `has_holes`
/// are parts of a field looked for.
template <class T>
std::vector<std::vector<int>> floating_regions(const SharedRows<T>& a, const cells::Layout& layout,
                                               bool has_holes);

/// The rows, with an identity row for each unknown that the operator masks.
template <class T>
SharedRows<T> masked_matrix(const cells::Operator& a, const cells::Rows& rows, Complex twist = 1);

/// The unknowns whose equations hold no other.
template <class T>
std::vector<bool> fixed_unknowns(const SharedRows<T>& a);

}  // namespace modegrid::solver::shared
