#include "modegrid/cells/point_stencils.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::cells {
namespace {

Offset step_between(const Member& row, const Member& column) {
  return column.cell - row.cell + Offset::along(kComponentAxis, column.unknown - row.unknown);
}

/// Links that cancel leave only rounding, which would pass for a coupling.
Stencil<double> stencil_of(const Rows& rows, const Member& row, std::vector<Link>& links) {
  links.clear();
  rows.add_links(row, links);
  Stencil<double> sum(rows.from.layout.dim);
  std::vector<double> largest(rows.from.layout.size());
  for (const Link& link : links) {
    sum.add(step_between(row, link.to), link.value.real());
    largest[link.to.unknown] = std::max(largest[link.to.unknown], std::abs(link.value.real()));
  }
  Stencil<double> kept(sum.dim());
  for (const auto& [offset, value] : sum) {
    if (std::abs(value) > 1e-14 * largest[row.unknown + offset[kComponentAxis]])
      kept.add(offset, value);
  }
  return kept;
}

Grid grid_of(const Mesh& mesh) {
  const bool is_centred = mesh.layout.unknowns[0].at[0] != 0;
  Grid grid{.dim = mesh.layout.dim, .origin = {}};
  grid.size[kComponentAxis] = mesh.layout.size();
  for (int axis = 0; axis < grid.dim; ++axis) {
    const auto is_fixed = [&](int side) { return mesh.walls[axis][side] == Wall::fixed; };
    grid.periodic[axis] = mesh.wraps(axis);
    grid.origin[axis] = !is_centred && is_fixed(0) ? 1 : 0;
    const bool has_last = !is_centred && mesh.walls[axis][1] == Wall::free;
    grid.size[axis] = mesh.cells[axis] - grid.origin[axis] + (has_last ? 1 : 0);
    for (const int side : {0, 1})
      grid.wall[axis][side] = is_fixed(side) ? (is_centred ? 0.5 : 1) : Grid::kNoWall;
  }
  return grid;
}

class FieldWriter {
 public:
  FieldWriter(const Operator& a, const Mesh& mesh, double masked_diagonal)
      : rows_(a.rows_on(mesh).value()),
        grid_(grid_of(mesh)),
        masked_(a.mask ? a.mask(mesh) : std::vector<bool>{}),
        masked_diagonal_(masked_diagonal) {
    find_offsets();
  }

  StencilField field() {
    const bool repeats = rows_.period && masked_.empty();
    if (!repeats)
      require_memory(
          8.0 * static_cast<double>(offsets_.size()) * static_cast<double>(grid_.unknowns()),
          "the matrix");
    const auto key = [&](Index row) {
      const Offset start = grid_.row_start(row);
      return std::vector<Index>{like(start, 1), like(start, 2), start[kComponentAxis]};
    };
    return {grid_, offsets_, [&](Index row, std::span<double> block) { fill(row, block); },
            repeats ? StencilField::RowKey(key) : nullptr};
  }

 private:
  Member member_at(const Offset& point) const {
    return {(point + grid_.origin) * Offset{1, 1, 1}, point[kComponentAxis]};
  }

  /// The first index along the axis whose rows are the same as at this point.
  int like(const Offset& point, int axis) const {
    const int margin = rows_.reach + 1;
    const int i = point[axis];
    if (!rows_.period || i < margin || i + margin >= grid_.size[axis]) return i;
    return margin + (i - margin) % (*rows_.period)[axis];
  }

  /// Which unknowns are linked depends only on the distance from the walls.
  void find_offsets() {
    const int margin = rows_.reach + 1;
    const Offset period = rows_.period.value_or(kUnitBox);
    Offset box = grid_.size;
    for (int axis = 0; axis < 3; ++axis) box[axis] = std::min(box[axis], 2 * margin + period[axis]);
    std::set<Offset> found{{}};
    for_each_point(box, [&](Offset point) {
      for (int axis = 0; axis < 3; ++axis)
        point[axis] += point[axis] + margin < box[axis] ? 0 : grid_.size[axis] - box[axis];
      const Member row = member_at(point);
      for (const auto& entry : stencil_of(rows_, row, links_)) found.insert(entry.first);
      for (std::size_t k = 0; k < links_.size() && !rows_.period; ++k)
        found.insert(step_between(row, links_[k].to));
    });
    offsets_.assign(found.begin(), found.end());
  }

  void fill(Index row, std::span<double> block) {
    const Index nx = grid_.size[0];
    const auto terms = std::ssize(offsets_);
    const auto add = [&](const Offset& point, const Offset& offset, double value) {
      const Index term = std::ranges::lower_bound(offsets_, offset) - offsets_.begin();
      if (term < terms && offsets_[term] == offset && grid_.position(point + offset) >= 0)
        block[term * nx + point[0]] += value;
    };
    for (Offset point = grid_.row_start(row); point[0] < nx; ++point[0]) {
      const Member member = member_at(point);
      if (const int first = like(point, 0); first < point[0]) {
        for (Index t = 0; t < terms; ++t) block[t * nx + point[0]] = block[t * nx + first];
        continue;
      }
      links_.clear();
      rows_.add_links(member, links_);
      for (const Link& link : links_) add(point, step_between(member, link.to), link.value.real());
    }
    for (Offset point = grid_.row_start(row); point[0] < nx && !masked_.empty(); ++point[0]) {
      if (!masked_[rows_.from.locate(member_at(point)).value().index]) continue;
      for (Index t = 0; t < terms; ++t) block[t * nx + point[0]] = 0;
      add(point, {}, masked_diagonal_);
    }
  }

  Rows rows_;
  Grid grid_;
  std::vector<bool> masked_;
  double masked_diagonal_;
  std::vector<Offset> offsets_;
  std::vector<Link> links_;
};

}  // namespace

bool lies_on_points(const Operator& a) {
  const Layout& layout = a.mesh.layout;
  const Position& at = layout.unknowns[0].at;
  return !a.is_complex && layout.is_collocated() && !layout.has_pressure() &&
         (at[0] == 0 || at[0] == 0.5) &&
         std::count(at.begin(), at.begin() + layout.dim, at[0]) == layout.dim;
}

Mesh coarser(const Mesh& mesh, const Offset& stride) {
  Mesh result = mesh;
  for (int axis = 0; axis < mesh.layout.dim; ++axis) {
    result.cells[axis] = (mesh.cells[axis] + stride[axis] - 1) / stride[axis];
    result.spacing[axis] *= stride[axis];
  }
  return result;
}

StencilField stencil_field(const Operator& a, const Mesh& mesh, double masked_diagonal) {
  return FieldWriter(a, mesh, masked_diagonal).field();
}

PeriodicStencil periodic_stencil(const Operator& a, const Offset& stride) {
  if (!a.period)
    throw NeedsInput("the coefficients vary over the grid, and are neither frozen nor periodic",
                     NeedsInput::Input::position);
  Offset period = lcm(*a.period, stride) / stride;
  const auto rows = a.rows_on(coarser(a.mesh, stride).repeating(period));
  if (!rows)
    throw NeedsInput("rediscretisation needs the operator as a function of h",
                     NeedsInput::Input::galerkin);
  period[kComponentAxis] = a.mesh.layout.size();
  std::vector<Link> links;
  return {a.mesh.layout.dim, period, [&](const Offset& point) {
            return stencil_of(*rows, {point * Offset{1, 1, 1}, point[kComponentAxis]}, links);
          }};
}

}  // namespace modegrid::cells
