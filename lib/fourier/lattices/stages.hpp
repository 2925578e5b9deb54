/// A smoother as data: products and solves with matrices that repeat with a mesh.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "modegrid/cells/lattice.hpp"
#include "modegrid/cells/operations.hpp"

namespace modegrid::lattices {

/// A map from residuals to changes.
struct Stage {
  /// In a `chain`, the first part acts first. `in_turn` gives each part the residual that the
  /// earlier ones leave, and multiplies their sum by `omega`. `on_points` is a step that the engine
  /// for stencils knows. For those two, `matrix` is the operator.
  enum class Kind { multiply, solve, chain, in_turn, on_points };

  Index rows() const {
    return kind == Kind::chain ? parts.back().rows() : std::ssize(matrix->rows);
  }

  Kind kind;
  std::shared_ptr<const cells::Lattice> matrix = {};
  std::vector<Stage> parts = {};
  double omega = 1;
  /// For a solve: what errors call the matrix, and its unknowns as `CellwiseInverse` takes them.
  std::string name = {};
  cells::Mesh mesh = {};
  std::vector<Offset> owners = {};
  Step step = {};
};

Stage stages_of(const std::vector<cells::Operation>& operations, const cells::Mesh& mesh,
                const cells::Lattice& a);

}  // namespace modegrid::lattices
