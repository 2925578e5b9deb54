/// A stencil on the axes in single precision, laid out for vector loops on one colour.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "modegrid/base/buffer.hpp"
#include "modegrid/solver/fused/wavefront.hpp"
#include "modegrid/solver/kernels/floats.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid::solver {

/// The roles of the axes. Vectors run along the first, lines of relaxation along the second, and
/// the wavefront along the third. A 2D grid has only one row in a plane, or with lines only one
/// plane.
enum Role { kLane, kRow, kPlane };

/// A row of a vector holds the even points and then the odd ones, each padded to whole cache lines.
/// A row of coefficients holds the leaks and the faces of `face_merging.hpp`, odd points first.
/// Before the faces along the row stands a line of zeros, whose first entry is the face across a
/// periodic side.
struct FaceGrid {
  static constexpr Index kLine = 16;

  /// Lays out the rows, but gives them no values.
  FaceGrid(const Grid& whole, const std::array<int, 3>& axes, bool is_symmetric);

  StencilField as_field() const;

  Index rows() const { return Index{size[kRow]} * size[kPlane]; }
  Index pitch() const { return 2 * half; }
  Index values() const { return size[kPlane] * plane_pitch; }
  Index vector_at(int plane, int row) const { return plane * plane_pitch + row * pitch(); }
  Index row_at(int plane, int row) const { return Index{plane} * size[kRow] + row; }
  /// Where point `x` lies in a row of a vector, and in a term of the coefficients.
  Index in_vector(int x) const { return x % 2 * half + x / 2; }
  Index in_term(int x) const { return (1 - x % 2) * half + x / 2; }
  /// The grid point at the start of a row.
  Offset row_start(Index row) const;

  /// Calls `visit(row of the whole grid, start)` for the tile's points. If x is not along the
  /// lanes, the tile must be a whole plane, and the values of a row lie `pitch()` apart from
  /// `start` on.
  void for_each_grid_row(const Tile& tile, const std::function<void(Index, Index)>& visit) const;
  /// vector = scale * values, on one such row.
  void write_row(const double* values, double scale, float* start) const;
  /// values += scale * vector
  void add_row(const float* start, double scale, double* values) const;

  Grid grid;
  /// The axis with each role.
  std::array<int, 3> axis;
  std::array<int, 3> size{};
  std::array<bool, 3> wraps{};
  bool symmetric;
  Index half;
  Index plane_pitch = 0;

  /// Where the terms lie in a row of coefficients. In a symmetric grid, `back` is `forth`.
  Index leak = 0;
  std::array<Index, 3> forth{};
  std::array<Index, 3> back{};
  Index block = 0;

  /// Equal rows may share their values.
  std::vector<const float*> coefficients;
  bool shares_rows = false;
  /// The part of a half row, from first to last, in which no row's coefficients change.
  std::array<Index, 2> uniform{};
  Floats storage;
  Index stored_rows = 0;
};

}  // namespace modegrid::solver
