/// The unknowns of one cell. Lengths are in cells.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/stencil/offset.hpp"

namespace modegrid::cells {

using Complex = std::complex<double>;

/// Positions this close are the same.
inline constexpr double kSamePlace = 1e-9;

/// The functions that a field's unknowns multiply. `lagrange` and `discontinuous` ones are tensor
/// products. `simplex` ones live on the triangles or tetrahedra around each cell's rising diagonal.
/// A `spline` is centred on its unknown.
enum class Family { lagrange, discontinuous, simplex, spline };

struct Field {
  Offset extent() const;
  /// Whether it has nodes on the cell's sides across this axis, which the neighbours share.
  bool is_continuous(int axis) const { return nodes[axis][0] == 0; }
  /// With the node at 1, if there is one.
  std::vector<double> closed_nodes(int axis) const;
  /// How far inside a wall the node lies that stands for one at `beyond` outside it: its mirror
  /// image if there is one, and else the nearest.
  double image_of(int axis, int side, double beyond) const;
  int degree(int axis) const { return static_cast<int>(closed_nodes(axis).size()) - 1; }

  std::string name;
  /// Walls do not hold a pressure, and saddle-point smoothers treat it apart.
  bool is_pressure = false;
  /// The coordinates that its unknowns have along each axis, rising.
  std::array<std::vector<double>, 3> nodes = {};
  /// The unknown at each point of `extent`, or -1.
  std::vector<int> unknowns = {};
  Family family = Family::lagrange;
  int spline_degree = 0;
};

struct Unknown {
  int field;
  Position at;
};

/// An unknown of some cell.
struct Member {
  Offset cell;
  int unknown;
};

class Layout {
 public:
  using Named = std::pair<std::string, Position>;

  Layout() = default;
  /// Positions lie in [0, 1). Of several fields, the one named p is a pressure.
  Layout(int dimension, const std::vector<Named>& named);

  /// Lagrange elements with a degree for each axis; 0 is one constant, in the middle.
  static Layout of_degrees(int dim, const std::vector<std::pair<std::string, Offset>>& degrees);
  /// One field, u.
  static Layout of_family(int dim, Family family, int degree);
  /// `count` unknowns at the vertex or at the centre.
  static Layout collocated(int dim, int count, bool centred);

  int size() const { return static_cast<int>(unknowns.size()); }
  const Field& field_of(int unknown) const { return fields[unknowns[unknown].field]; }
  bool has_pressure() const { return std::ranges::any_of(fields, &Field::is_pressure); }
  bool is_collocated() const;
  int highest_degree() const;

  /// The unknown of a field at a position anywhere on the grid.
  std::optional<Member> find(int field, const Position& position) const;

  friend bool operator==(const Layout& a, const Layout& b);

  int dim = 0;
  std::vector<Field> fields;
  std::vector<Unknown> unknowns;
};

}  // namespace modegrid::cells
