/// A formula as data, which the symbols and the run each evaluate in their own way.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "modegrid/cells/lattice.hpp"

namespace modegrid::algebra {

using cells::Lattice;
using Complex = std::complex<double>;

inline constexpr int kMostUnknowns = 2048;
inline constexpr int kMostDepth = 1000;

/// Vectors are numbered cell by cell with x fastest, and within a cell field by field.
struct Space {
  Index size_on(const Offset& box) const { return volume(box / step) * fields; }
  friend bool operator==(const Space& a, const Space& b) {
    return a.step == b.step && a.fields == b.fields;
  }

  /// In fine cells.
  Offset step = kUnitBox;
  int fields = 1;
  /// Where known: the places of the fields and the mesh size, for the catalogue's sake.
  std::shared_ptr<const cells::Mesh> mesh = {};
};

struct Node;
using Tree = std::shared_ptr<const Node>;

/// How a node was written, where that is not its kind: name(before, operands..., after).
struct Call {
  std::string name = {};
  std::string before = {};
  std::vector<Tree> operands = {};
  std::string after = {};
  /// For a block, the operands in a row.
  std::size_t width = 0;
};

struct Node {
  enum class Kind { entries, sum, difference, product, power, adjoint, inverse, block };

  Kind kind;
  /// With 0, the node has no lattice yet: it acts on any number of copies of its fields alike.
  int dim;
  Space range;
  Space domain;
  std::vector<Tree> parts = {};
  /// In fine cells.
  Offset period = kUnitBox;
  /// On one period.
  std::shared_ptr<const Lattice> entries = {};
  int exponent = 0;
  /// For each part of a block, its first field in the range and in the domain.
  std::vector<std::array<int, 2>> corners = {};
  std::optional<Complex> number = {};
  Call call = {};

  int depth = 0;
  /// The most unknowns that a fine cell has anywhere in the tree.
  double density = 0;
  bool is_real = true;
  /// Whether it couples no two cells.
  bool is_local = true;
  bool has_inverse = false;
};

/// These fit a part without a lattice, or of a lower dimension, to its partner. They throw for
/// spaces that do not match, and for a tree past the limits.
Tree number_node(Complex value);
Tree leaf(int dim, const Space& range, const Space& domain, const Offset& period, Lattice entries);
Tree sum(Tree a, Tree b);
Tree difference(Tree a, Tree b);
Tree product(Tree a, Tree b);
Tree power(const Tree& a, int exponent);
Tree adjoint(const Tree& a);
/// That of a local operator is formed at once.
Tree inverse(const Tree& a);
Tree block_of(std::vector<std::vector<Tree>> rows);
Tree block_diagonal(const Tree& a, int copies);
Tree written_as(const Tree& a, Call call);

/// On `dim` axes, of which the new ones take the steps of `like`. A tree without a lattice also
/// takes as many copies as make its `side` that space.
Tree fitted(const Tree& a, Space Node::*side, int dim, const Space& like);

/// With all steps `factor` times as long.
Tree spread(const Tree& a, const Offset& factor);

/// Such as "3 fields on step 2x2".
std::string describe(const Space& space, int dim);
/// "2x2"
std::string box_text(const Offset& box, int dim);
/// Throws unless it maps a space to itself, as `purpose` needs.
void require_square(const Node& a, const std::string& purpose);

}  // namespace modegrid::algebra
