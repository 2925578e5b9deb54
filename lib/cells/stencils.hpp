/// Matrices on a mesh from stencils of formulas.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/expression/stencil_text.hpp"

namespace modegrid::cells {

/// Unknown `row` of a cell is coupled to unknown `column` of the cell `offset` away.
struct Tap {
  int row;
  int column;
  Offset offset;
  Expression value;
};

std::vector<Tap> taps_of(const Equations& equations);

/// A typed stencil or system. A single stencil acts on each of `size` unknowns alike.
struct TypedStencil {
  TypedStencil(const std::string& text, int dim, int size, const std::string& what);

  bool mentions(std::initializer_list<const char*> names) const;
  /// Throws unless it has this shape; the message says what the rows and the columns stand for.
  void require_shape(int wanted_rows, int wanted_columns, const std::string& meaning) const;

  std::string name;
  int rows;
  int columns;
  std::vector<Tap> taps;
};

/// u = g at a fixed wall, and du/dn + alpha u = g at a free one.
struct Condition {
  Expression alpha = 0;
  /// For each field; missing ones are 0.
  std::vector<Expression> g = {};
};
using Conditions = std::array<std::array<Condition, 2>, 3>;

bool varies(const Expression& formula);

/// Entries that reach beyond a wall are dropped.
Rows plain_rows(const Mesh& from, const Mesh& to, const std::vector<Tap>& taps,
                const Parameters& parameters);

/// Differences: unknowns beyond a wall are eliminated through their mirror images, and the rows on
/// a free wall are halved.
class Differences {
 public:
  Differences(Mesh mesh, std::vector<Tap> taps, const Conditions& conditions,
              const Parameters& parameters);

  /// Returns what the walls' values add to the equation's left side.
  Complex add_links(const Member& row, std::vector<Link>& links);
  double row_scale(const Member& row) const;
  bool reaches_wall(const Member& row) const;

 private:
  Complex follow(const Member& target, Complex value, std::vector<Link>& links, int depth);

  Mesh mesh_;
  std::vector<std::vector<Tap>> taps_;
  std::vector<Sampler> coefficients_;
  /// For each side: alpha, and then g for each field.
  std::vector<Sampler> sides_;
  int reach_ = 0;
};

Rows difference_rows(const Mesh& mesh, const std::vector<Tap>& taps, Conditions conditions,
                     const Parameters& parameters);

}  // namespace modegrid::cells
