#include "modegrid/cells/elements.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/cells/integral.hpp"
#include "modegrid/cells/splines.hpp"

namespace modegrid::cells {
namespace {

struct Node {
  Offset index;
  Member member;
};

/// Those of a field in the element of cell 0, x fastest.
std::vector<Node> nodes_of(const Field& field, int dim) {
  std::vector<Node> nodes;
  const Offset owned = field.extent();
  const Offset first = Offset::cube(dim, field.spline_degree / 2 + 1) - kUnitBox;
  for_each_point(functions_of(field, dim), [&](const Offset& index) {
    nodes.push_back({index, {index / owned - first, field.unknowns[flatten(index % owned, owned)]}});
  });
  return nodes;
}

Expression mesh_size(int axis) { return Expression::symbol(std::string("h") + "xyz"[axis]); }

Stencil<Expression> difference(const Layout& layout, const Factor& factor) {
  if (factor.axis < 0) return Stencil<Expression>::identity(layout.dim);
  const Expression inverse = Expression(1) / mesh_size(factor.axis);
  const int low = layout.fields[factor.field].is_continuous(factor.axis) ? 0 : -1;
  return {layout.dim,
          {{Offset::along(factor.axis, low), -inverse},
           {Offset::along(factor.axis, low + 1), inverse}}};
}

}  // namespace

bool has_element(const Mesh& mesh, const Offset& cell) {
  return std::ranges::all_of(std::array{0, 1, 2}, [&](int axis) {
    return mesh.wraps(axis) || (cell[axis] >= 0 && cell[axis] < mesh.cells[axis]);
  });
}

Rows element_rows(const Mesh& mesh, const std::vector<Term>& terms, const Parameters& parameters) {
  const auto integrals = std::make_shared<std::vector<Integral>>();
  for (const Term& term : terms) integrals->emplace_back(mesh, term, mesh.sizes(parameters));
  std::vector<std::vector<Node>> nodes;
  for (const Field& field : mesh.layout.fields) nodes.push_back(nodes_of(field, mesh.layout.dim));
  Rows rows{mesh, mesh, [=](const Member& row, std::vector<Link>& links) {
              const int field = mesh.layout.unknowns[row.unknown].field;
              for (const Node& own : nodes[field]) {
                const Offset cell = row.cell - own.member.cell;
                if (own.member.unknown != row.unknown || !has_element(mesh, cell)) continue;
                // For each field in this element, and in the neighbour beyond each side.
                std::vector<std::size_t> starts(7 * nodes.size(), SIZE_MAX);
                for (Integral& integral : *integrals) {
                  if (integral.term().test.field != field || !integral.covers(cell)) continue;
                  const int other = integral.term().trial.value().field;
                  const bool is_across = integral.term().trial_is_across;
                  std::size_t& start = starts[7 * other + (is_across ? integral.term().wall : 6)];
                  if (start == SIZE_MAX) {
                    start = links.size();
                    const Offset there = is_across ? cell + integral.across() : cell;
                    for (const Node& node : nodes[other])
                      links.push_back({{there + node.member.cell, node.member.unknown}, 0});
                  }
                  Link* link = &links[start];
                  for (const Complex& value : integral.row(cell, own.index)) link++->value += value;
                }
              }
            }};
  if (std::ranges::none_of(terms, varies, &Term::coefficient)) rows.period = kUnitBox;
  return mesh.layout.fields[0].family == Family::spline ? mirrored_at_walls(rows) : rows;
}

std::vector<Complex> element_load(const Mesh& mesh, const std::vector<Term>& terms,
                                  const Parameters& parameters) {
  std::vector<Complex> load(mesh.size());
  for (const Term& term : terms) {
    if (term.coefficient.is(0)) continue;
    Integral integral(mesh, term, mesh.sizes(parameters));
    const std::vector<Node> nodes = nodes_of(mesh.layout.fields[term.test.field], mesh.layout.dim);
    for_each_point(mesh.cells, [&](const Offset& cell) {
      if (!integral.covers(cell)) return;
      auto node = nodes.begin();
      for (const Complex& value : integral.load(cell)) {
        const Link link = within_walls(mesh, {{cell + node->member.cell, node->member.unknown}, value});
        if (const auto place = mesh.locate(link.to)) load[place->index] += link.value;
        ++node;
      }
    });
  }
  return load;
}

std::vector<Tap> staggered_taps(const Layout& layout, const std::vector<Term>& terms) {
  std::vector<Tap> taps;
  for (const Term& term : terms) {
    const Factor trial = term.trial.value();
    const Expression step = term.test.axis < 0 ? 0 : mesh_size(term.test.axis);
    const Stencil<Expression> test = difference(layout, term.test);
    for (const auto& [back, outer] : test) {
      // The coefficient belongs to the flux, half a cell before or behind the row's unknown.
      Substitutions place;
      if (term.test.axis >= 0) {
        const std::string name{"xyz"[term.test.axis]};
        place[name] = Expression::symbol(name) + (back == test.begin()->first ? step : -step) / 2;
      }
      for (const auto& [offset, inner] : difference(layout, trial))
        taps.push_back({layout.fields[term.test.field].unknowns[0],
                        layout.fields[trial.field].unknowns[0], offset - back,
                        substitute(term.coefficient, place) * (outer * inner)});
    }
  }
  return taps;
}

}  // namespace modegrid::cells
