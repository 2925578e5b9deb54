#include "modegrid/cells/elements.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <span>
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
    nodes.push_back(
        {index, {index / owned - first, field.unknowns[flatten(index % owned, owned)]}});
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

namespace {

/// What each element adds to a row.
class ElementRows {
 public:
  ElementRows(const Mesh& mesh, const std::vector<Term>& terms, const Parameters& parameters,
              CellFactor factor)
      : mesh_(mesh), factor_(std::move(factor)) {
    for (const Term& term : terms) integrals_.emplace_back(mesh, term, mesh.sizes(parameters));
    for (const Field& field : mesh.layout.fields)
      nodes_.push_back(nodes_of(field, mesh.layout.dim));
    const bool is_uniform = std::ranges::none_of(
        terms, [](const Term& term) { return term.wall >= 0 || varies(term.coefficient); });
    for (int k = 0; is_uniform && factor_ && k < mesh.layout.size(); ++k)
      patterns_.push_back(pattern_of(k));
  }

  void add_links(const Member& row, std::vector<Link>& links) {
    if (!patterns_.empty()) return add_scaled(patterns_[row.unknown], row.cell, links);
    for (const Node& own : nodes_[mesh_.layout.unknowns[row.unknown].field]) {
      const Offset cell = row.cell - own.member.cell;
      if (own.member.unknown == row.unknown && has_element(mesh_, cell))
        add_element(cell, own, factor_ ? factor_of(cell) : 1, links);
    }
  }

 private:
  /// Where all elements are alike but for their factors: the links of a row of cell 0, and each
  /// element's share of them.
  struct Pattern {
    struct Share {
      Offset cell;
      std::vector<std::pair<std::size_t, Complex>> values;
    };
    std::vector<Link> links;
    std::vector<Share> shares;
  };

  double factor_of(const Offset& cell) const {
    const Offset inside = cell % mesh_.cells;
    return factor_(mesh_.in_space({inside[0] + 0.5, inside[1] + 0.5, inside[2] + 0.5}));
  }

  void add_element(const Offset& cell, const Node& own, double factor, std::vector<Link>& links) {
    const int field = mesh_.layout.unknowns[own.member.unknown].field;
    // For each field in this element, and in the neighbour beyond each side.
    std::vector<std::size_t> starts(7 * nodes_.size(), SIZE_MAX);
    for (Integral& integral : integrals_) {
      const Term& term = integral.term();
      if (factor == 0 || term.test.field != field || !integral.covers(cell)) continue;
      const int other = term.trial.value().field;
      std::size_t& start = starts[7 * other + (term.trial_is_across ? term.wall : 6)];
      if (start == SIZE_MAX) {
        start = links.size();
        const Offset there = term.trial_is_across ? cell + integral.across() : cell;
        for (const Node& node : nodes_[other])
          links.push_back({{there + node.member.cell, node.member.unknown}, 0});
      }
      Link* link = &links[start];
      for (const Complex& value : integral.row(cell, own.index))
        link++->value += (term.wall < 0 ? factor : 1) * value;
    }
  }

  Pattern pattern_of(int unknown) {
    Pattern pattern;
    for (const Node& own : nodes_[mesh_.layout.unknowns[unknown].field]) {
      if (own.member.unknown != unknown) continue;
      Pattern::Share& share = pattern.shares.emplace_back(Pattern::Share{-own.member.cell, {}});
      std::vector<Link> links;
      add_element(share.cell, own, 1, links);
      for (const Link& link : links) {
        const std::size_t slot = std::ranges::find_if(pattern.links,
                                                      [&](const Link& known) {
                                                        return known.to.cell == link.to.cell &&
                                                               known.to.unknown == link.to.unknown;
                                                      }) -
                                 pattern.links.begin();
        if (slot == pattern.links.size()) pattern.links.push_back({link.to, 0});
        share.values.emplace_back(slot, link.value);
      }
    }
    return pattern;
  }

  void add_scaled(const Pattern& pattern, const Offset& at, std::vector<Link>& links) const {
    const std::size_t first = links.size();
    links.insert(links.end(), pattern.links.begin(), pattern.links.end());
    for (Link& link : std::span(links).subspan(first)) link.to.cell = link.to.cell + at;
    for (const Pattern::Share& share : pattern.shares) {
      const double factor = has_element(mesh_, at + share.cell) ? factor_of(at + share.cell) : 0;
      if (factor == 0) continue;
      for (const auto& [slot, value] : share.values) links[first + slot].value += factor * value;
    }
  }

  Mesh mesh_;
  CellFactor factor_;
  std::vector<Integral> integrals_;
  std::vector<std::vector<Node>> nodes_;
  std::vector<Pattern> patterns_;
};

}  // namespace

Rows element_rows(const Mesh& mesh, const std::vector<Term>& terms, const Parameters& parameters,
                  const CellFactor& factor) {
  Rows rows{mesh, mesh,
            [elements = std::make_shared<ElementRows>(mesh, terms, parameters, factor)](
                const Member& row, std::vector<Link>& links) { elements->add_links(row, links); }};
  if (!factor && std::ranges::none_of(terms, varies, &Term::coefficient)) rows.period = kUnitBox;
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
        const Link link =
            within_walls(mesh, {{cell + node->member.cell, node->member.unknown}, value});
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
