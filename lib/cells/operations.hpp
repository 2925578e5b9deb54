/// What a smoother means on a mesh. Every step is u += C M^-1 G (f - A u).
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/method/smoother.hpp"

namespace modegrid::cells {

/// Unknowns that are solved for together. Blocks may overlap.
struct Block {
  /// Its place among the nodes of its cell. Colours and orders count these nodes.
  Offset node;
  Position at;
  std::vector<Member> members;
};

/// G lists the members of each block, C is its transpose, and M is what `rule` keeps of G A C.
struct Blocks {
  /// One block of a mesh, with its active members.
  struct Instance {
    Offset node;
    std::vector<Mesh::Place> places;
    std::vector<int> unknowns;
  };

  /// Calls `visit` for those of the rule's colour, cell by cell.
  void for_each(const Mesh& mesh, const std::function<void(const Instance&)>& visit) const;
  /// For each unknown of the mesh, what multiplies its part of a block's solution.
  std::vector<double> weights_on(const Mesh& mesh) const;
  /// Whether the rule joins blocks into lines, planes or larger blocks.
  bool joins() const { return rule.block * Offset{1, 1, 1} != Offset{1, 1, 1}; }
  /// The factor of an entry within a block.
  double lumping(const Layout& layout, const Instance& block, std::size_t row,
                 std::size_t column) const;
  std::string singular(const Instance& block) const;

  std::string name;
  Offset nodes_per_cell;
  std::vector<Block> in_cell;
  /// Its omega is not used.
  Relaxation rule;
  /// For each unknown of a cell.
  std::vector<double> weights;
  /// Divides each weight by the number of blocks that hold the unknown.
  bool unity = false;
  /// If not zero, this times their diagonal takes the place of the velocities' part of a block.
  double lump = 0;
  /// Only every so many cells have blocks.
  Offset stride = kUnitBox;
};

/// A sum of products of matrices, which may involve the operator.
struct Map {
  enum class Kind { matrix, adjoint, inverse_diagonal, given, transposed };
  struct Factor {
    Kind kind;
    std::optional<Rows> rows = {};
  };
  struct Product {
    double scale;
    std::vector<Factor> factors;
  };

  std::vector<Product> sum;
};

struct Operation;

/// u += C y, where y comes from G A C y = G r. An empty map is the identity.
struct Correction {
  enum class Solve { relaxed, exact, skipped };

  std::string name;
  Map g;
  Map c;
  /// The unknowns y.
  Mesh space;
  Solve solve;
  std::vector<Operation> inner;
  /// If given, it takes the place of G A C.
  Map m = {};
};

/// u += omega (S(u) - u)
struct Damping {
  std::vector<Operation> inner;
  double omega;
};

/// M = (D + L) D^-1 (D + U), which equals A on a pattern. The fields follow one another.
struct Factorisation {
  /// Each unknown alone: in the order of elimination, or with -1 against it. The last entry of a
  /// node is its field.
  Blocks unknowns(const Layout& layout, int direction) const;
  /// A step between nodes as the order +x+y+z sees it, so that a negative one leads back.
  Offset turned(const Offset& step) const;
  /// For a turned step, along which A may have an entry one way or the other.
  bool keeps(const Offset& step, bool is_in_matrix) const;

  /// An entry below this share of its row is what rounding left of a zero.
  static constexpr double kLeastEntry = 1e-13;

  IncompleteLu rule;
};

/// A `Step` is left to the engines for points, and so needs real coefficients and one kind of
/// point.
struct Operation {
  std::variant<Blocks, Correction, Damping, Chebyshev, Factorisation, Step> what;
};

std::vector<Operation> operations_of(const std::vector<Step>& steps, const Mesh& mesh,
                                     const Operator& a);

Offset period_in_cells(const std::vector<Operation>& operations);

}  // namespace modegrid::cells
