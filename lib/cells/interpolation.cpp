#include "modegrid/cells/interpolation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/basis.hpp"
#include "modegrid/cells/splines.hpp"

namespace modegrid::cells {
namespace {

struct Share {
  double at;
  double weight;
};

/// `x` and the results are in coarse cells.
std::vector<Share> element_shares(const Field& field, int axis, double x) {
  const double cell = std::floor(x + kSamePlace / 2);
  const std::vector<double> nodes = field.closed_nodes(axis);
  std::vector<Share> shares;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (const double weight = lagrange(nodes, i, x - cell); std::abs(weight) > 1e-13)
      shares.push_back({cell + nodes[i], weight});
  }
  return shares;
}

/// Beyond a wall the values are mirrored: odd where it holds them, and even where not. A pressure
/// is held where the velocities are free.
std::vector<Share> linear_shares(const Mesh& mesh, const Field& field, int axis, double x) {
  const double cell = std::floor(x);
  double left = -HUGE_VAL;
  double right = HUGE_VAL;
  for (const double start : {cell - 1, cell, cell + 1}) {
    for (const double node : field.nodes[axis]) {
      if (std::abs(start + node - x) < kSamePlace) return {{start + node, 1}};
      if (start + node < x) left = start + node;
      if (start + node > x) right = std::min(right, start + node);
    }
  }
  std::vector<Share> shares{{left, (right - x) / (right - left)},
                            {right, (x - left) / (right - left)}};
  for (Share& share : shares) {
    if (mesh.wraps(axis) || (share.at >= 0 && share.at <= mesh.cells[axis])) continue;
    const int side = share.at < 0 ? 0 : 1;
    const double wall = side * mesh.cells[axis];
    const double beyond = std::abs(share.at - wall);
    const double inside = field.image_of(axis, side, beyond);
    const bool is_odd = (mesh.walls[axis][side] == Wall::fixed) != field.is_pressure;
    share = {wall - (2 * side - 1) * inside,
             is_odd ? -beyond / inside * share.weight : share.weight};
  }
  return shares;
}

Rows repeating_if_nested(Rows rows, int fine_reach) {
  const Offset factor = rows.from.cells / rows.to.cells;
  if (factor * rows.to.cells == rows.from.cells) rows.period = factor;
  rows.reach = fine_reach + reach(factor);
  return rows;
}

Position in_coarse_cells(const Mesh& fine, const Mesh& coarse, Position at) {
  for (int axis = 0; axis < 3; ++axis) at[axis] = at[axis] * coarse.cells[axis] / fine.cells[axis];
  return at;
}

Rows simplex_interpolation(const Mesh& fine, const Mesh& coarse) {
  const auto add_links = [=](const Member& row, std::vector<Link>& links) {
    const int dim = fine.layout.dim;
    const Field& field = coarse.layout.fields[0];
    Position at = in_coarse_cells(fine, coarse, fine.position(row));
    Offset cell;
    for (int axis = 0; axis < dim; ++axis) {
      cell[axis] = static_cast<int>(std::floor(at[axis] + kSamePlace / 2));
      at[axis] -= cell[axis];
    }
    const Offset owned = field.extent();
    for_each_point(Offset::cube(dim, field.degree(0) + 1), [&](const Offset& node) {
      if (const double weight = on_simplices(dim, field.degree(0), node, at);
          std::abs(weight) > 1e-13)
        links.push_back(
            {{cell + node / owned, field.unknowns[flatten(node % owned, owned)]}, weight});
    });
  };
  return repeating_if_nested({fine, coarse, add_links}, 1);
}

}  // namespace

Rows basis_interpolation(const Mesh& fine, const Mesh& coarse, bool linear, bool linear_pressure) {
  if (fine.layout.fields.size() != coarse.layout.fields.size())
    throw Error("a named transfer needs the same fields on both grids");
  const Family family = coarse.layout.fields[0].family;
  if (!linear && family == Family::simplex) return simplex_interpolation(fine, coarse);
  if (!linear && family == Family::spline)
    return fine.cells % coarse.cells == Offset{} ? spline_interpolation(fine, coarse)
                                                 : basis_interpolation(fine, coarse, true, true);
  return repeating_if_nested(
      {fine, coarse,
       [=](const Member& row, std::vector<Link>& links) {
         const int index = fine.layout.unknowns[row.unknown].field;
         const Field& field = coarse.layout.fields[index];
         const Position at = in_coarse_cells(fine, coarse, fine.position(row));
         std::array<std::vector<Share>, 3> shares;
         for (int axis = 0; axis < 3; ++axis) {
           if (axis >= fine.layout.dim) {
             shares[axis] = {{0, 1}};
           } else {
             shares[axis] = (field.is_pressure ? linear_pressure : linear)
                                ? linear_shares(coarse, field, axis, at[axis])
                                : element_shares(field, axis, at[axis]);
           }
         }
         for (const Share& z : shares[2]) {
           for (const Share& y : shares[1]) {
             for (const Share& x : shares[0]) {
               const auto source = coarse.layout.find(index, {x.at, y.at, z.at});
               if (!source)
                 throw Error(
                     fmt::format("the nodes of '{}' form no tensor grid, so no named "
                                 "transfer fits them; type one",
                                 field.name));
               links.push_back({*source, x.weight * y.weight * z.weight});
             }
           }
         }
       }},
      1);
}

Rows quincunx_interpolation(const Mesh& fine, const Mesh& coarse) {
  const bool along_axes = fine.layout.is_collocated();
  return repeating_if_nested(
      {fine, coarse,
       [=](const Member& row, std::vector<Link>& links) {
         const int field = fine.layout.unknowns[row.unknown].field;
         const Position at = in_coarse_cells(fine, coarse, fine.position(row));
         if (const auto own = coarse.layout.find(field, at)) return links.push_back({*own, 1});
         for (const auto& [x, y] :
              {std::pair(1, 0), std::pair(0, 1), std::pair(-1, 0), std::pair(0, -1)}) {
           Position source{at[0] + 0.5 * (along_axes ? x : x - y),
                           at[1] + 0.5 * (along_axes ? y : x + y)};
           for (const int axis : {0, 1}) {
             if (!coarse.wraps(axis))
               source[axis] =
                   std::min(std::abs(source[axis]), 2.0 * coarse.cells[axis] - source[axis]);
           }
           links.push_back({coarse.layout.find(field, source).value(), 0.25});
         }
       }},
      1);
}

Rows stencil_interpolation(const Mesh& fine, const Mesh& coarse, const std::vector<Tap>& taps,
                           const Parameters& parameters) {
  const Offset factor = fine.cells / coarse.cells;
  const auto values = std::make_shared<std::vector<Sampler>>();
  int radius = 0;
  for (const Tap& tap : taps) {
    values->emplace_back(std::vector{tap.value}, fine.sizes(parameters));
    radius = std::max(radius, reach(tap.offset));
  }
  Rows rows = repeating_if_nested(
      {fine, coarse,
       [=](const Member& row, std::vector<Link>& links) {
         for (std::size_t t = 0; t < taps.size(); ++t) {
           const Offset corner = row.cell - taps[t].offset;
           if (taps[t].row != row.unknown || corner % factor != Offset{}) continue;
           const Member source{corner / factor, taps[t].column};
           if (const auto place = coarse.locate(source))
             links.push_back({source, (*values)[t].at(coarse.in_space(
                                          coarse.position(coarse.member(place->index))))[0]});
         }
       }},
      radius);
  if (std::ranges::any_of(taps, varies, &Tap::value)) rows.period.reset();
  return rows;
}

}  // namespace modegrid::cells
