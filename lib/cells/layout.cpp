#include "modegrid/cells/layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/cells/basis.hpp"

namespace modegrid::cells {
namespace {

int index_of(const std::vector<double>& nodes, double x) {
  const auto found =
      std::ranges::find_if(nodes, [&](double node) { return std::abs(node - x) < kSamePlace; });
  return found == nodes.end() ? -1 : static_cast<int>(found - nodes.begin());
}

}  // namespace

Offset Field::extent() const {
  return {static_cast<int>(nodes[0].size()), static_cast<int>(nodes[1].size()),
          static_cast<int>(nodes[2].size()), 1};
}

std::vector<double> Field::closed_nodes(int axis) const {
  std::vector<double> all = nodes[axis];
  if (is_continuous(axis)) all.push_back(1);
  return all;
}

double Field::image_of(int axis, int side, double beyond) const {
  double best = INFINITY;
  for (const double node : nodes[axis]) {
    const double inside = std::floor(beyond) + (side == 0 ? node : 1 - node);
    if (std::abs(std::remainder(inside - beyond, 1)) < kSamePlace) return beyond;
    if (inside > 0 && std::abs(inside - beyond) < std::abs(best - beyond)) best = inside;
  }
  return best;
}

Layout::Layout(int dimension, const std::vector<Named>& named) : dim(dimension) {
  for (auto [name, at] : named) {
    auto field = std::ranges::find(fields, name, &Field::name);
    if (field == fields.end()) field = fields.insert(field, {name});
    for (int axis = 0; axis < 3; ++axis) {
      if (axis >= dim) at[axis] = 0.5;
      if (!(at[axis] >= 0 && at[axis] < 1))
        throw Error(
            fmt::format("the place of '{}' must lie from 0 to below 1 on each axis, not at {:g}",
                        name, at[axis]));
      std::vector<double>& nodes = field->nodes[axis];
      if (index_of(nodes, at[axis]) < 0)
        nodes.insert(std::ranges::lower_bound(nodes, at[axis]), at[axis]);
    }
    unknowns.push_back({static_cast<int>(field - fields.begin()), at});
  }
  for (Field& field : fields) {
    field.is_pressure = field.name == "p" && fields.size() > 1;
    field.unknowns.assign(volume(field.extent()), -1);
  }
  for (int k = 0; k < size(); ++k) {
    Field& field = fields[unknowns[k].field];
    const auto node = [&](int axis) { return index_of(field.nodes[axis], unknowns[k].at[axis]); };
    if (std::exchange(field.unknowns[flatten({node(0), node(1), node(2)}, field.extent())], k) >= 0)
      throw Error(fmt::format("the field '{}' has two unknowns in one place", field.name));
  }
}

Layout Layout::of_degrees(int dim, const std::vector<std::pair<std::string, Offset>>& degrees) {
  std::vector<Named> named;
  for (const auto& field : degrees) {
    std::array<std::vector<double>, 3> nodes;
    Offset extent = kUnitBox;
    for (int axis = 0; axis < 3; ++axis) {
      const int degree = axis < dim ? field.second[axis] : 0;
      nodes[axis] = degree > 0 ? lobatto_nodes(degree) : std::vector{0.5};
      extent[axis] = std::max(1, degree);
    }
    for_each_point(extent, [&](const Offset& p) {
      named.push_back({field.first, {nodes[0][p[0]], nodes[1][p[1]], nodes[2][p[2]]}});
    });
  }
  return {dim, named};
}

Layout Layout::of_family(int dim, Family family, int degree) {
  Layout layout =
      of_degrees(dim, {{"u", Offset::cube(3, family == Family::spline ? degree % 2 : degree)}});
  if (family == Family::discontinuous) {
    std::vector<Named> named;
    for_each_point(Offset::cube(dim, degree + 1),
                   [&, nodes = gauss_rule(degree + 1).points](const Offset& p) {
                     named.push_back({"u", {nodes[p[0]], nodes[p[1]], nodes[p[2]]}});
                   });
    layout = {dim, named};
  }
  layout.fields[0].family = family;
  layout.fields[0].spline_degree = family == Family::spline ? degree : 0;
  return layout;
}

Layout Layout::collocated(int dim, int count, bool centred) {
  std::vector<std::pair<std::string, Offset>> degrees(count);
  for (int k = 0; k < count; ++k)
    degrees[k] = {count > 1 ? fmt::format("u{}", k + 1) : "u", Offset::cube(3, centred ? 0 : 1)};
  return of_degrees(dim, degrees);
}

bool Layout::is_collocated() const {
  return std::ranges::all_of(unknowns, [&](const Unknown& u) { return u.at == unknowns[0].at; });
}

int Layout::highest_degree() const {
  int highest = 0;
  for (const Field& field : fields)
    highest = std::max({highest, field.degree(0), field.degree(1), field.degree(2)});
  return highest;
}

std::optional<Member> Layout::find(int field, const Position& position) const {
  Offset cell;
  Offset node;
  for (int axis = 0; axis < dim; ++axis) {
    cell[axis] = static_cast<int>(std::floor(position[axis] + kSamePlace / 2));
    node[axis] = index_of(fields[field].nodes[axis], position[axis] - cell[axis]);
    if (node[axis] < 0) return std::nullopt;
  }
  const int unknown = fields[field].unknowns[flatten(node, fields[field].extent())];
  return unknown < 0 ? std::nullopt : std::optional(Member{cell, unknown});
}

bool operator==(const Layout& a, const Layout& b) {
  return std::ranges::equal(a.unknowns, b.unknowns, [&](const Unknown& p, const Unknown& q) {
    return p.field == q.field && p.at == q.at &&
           a.fields[p.field].family == b.fields[q.field].family;
  });
}

}  // namespace modegrid::cells
