/// Finite boxes of cells, and matrices between them as rules that give each row.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "modegrid/cells/layout.hpp"

namespace modegrid::cells {

/// A fixed wall holds the values of all fields but the pressure.
enum class Wall { periodic, fixed, free };

struct Mesh {
  /// An unknown's number, and how often the way to it goes around each periodic axis.
  struct Place {
    Index index;
    Offset wraps;
  };

  bool wraps(int axis) const { return walls[axis][0] == Wall::periodic; }
  /// The cells that are numbered. Between walls there is one more, for the unknowns on the high
  /// one.
  Offset box() const {
    return cells + Offset{wraps(0) ? 0 : 1, wraps(1) ? 0 : 1, wraps(2) ? 0 : 1};
  }
  Index size() const { return volume(box()) * layout.size(); }
  Member member(Index index) const {
    return {unflatten(index / layout.size(), box()), static_cast<int>(index % layout.size())};
  }

  /// Nothing for an unknown that is inactive: beyond a wall, or held by one.
  std::optional<Place> locate(const Member& member) const;

  /// In cells from the low corner, and in space.
  Position position(const Member& member) const;
  Position in_space(const Position& position) const;

  /// Calls `visit(member, index)` for the active unknowns, in rising order.
  void for_each(const std::function<void(const Member&, Index)>& visit) const;

  Mesh with(Layout other) const;
  /// The same cells, but only `period` of them along each axis other than `walled_axis`, repeated.
  Mesh repeating(const Offset& period, int walled_axis = -1) const;

  /// `base` with this mesh's h, hx, hy and hz.
  Parameters sizes(Parameters base) const;

  Layout layout;
  Offset cells = kUnitBox;
  std::array<std::array<Wall, 2>, 3> walls{};
  Position origin{};
  Position spacing{1, 1, 1};
};

struct Link {
  Member to;
  Complex value;
};

/// Links may repeat, and those to inactive unknowns count for nothing. Use it from one thread.
struct Rows {
  Mesh from;
  Mesh to;
  std::function<void(const Member&, std::vector<Link>&)> add_links;
  /// If given, the rows more than `reach` cells from the ends repeat with it.
  std::optional<Offset> period = {};
  int reach = 1;
};

/// What both engines are told of a problem.
struct Operator {
  Mesh mesh;
  /// The matrix on another mesh or layout, if the problem says what that is. It does so for its own
  /// cells, whatever their number and walls.
  std::function<std::optional<Rows>(const Mesh&)> rows_on;
  /// Nothing if the coefficients vary without repeating.
  std::optional<Offset> period = kUnitBox;
  Parameters parameters = {};
  bool is_complex = false;
  /// If given: for each number of a mesh on the same box, whether its unknown has a known value.
  /// Only runs with boundaries heed it.
  std::function<std::vector<bool>(const Mesh&)> mask = {};
};

}  // namespace modegrid::cells
