#include "modegrid/cells/elements.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/cells/basis.hpp"

namespace modegrid::cells {
namespace {

/// One term on the tensor grid of its quadrature points.
class Integral {
 public:
  Integral(const Mesh& mesh, const Term& term, const Parameters& parameters)
      : mesh_(mesh),
        term_(term),
        coefficient_({term.coefficient}, parameters),
        varies_(varies(term.coefficient)) {
    const Quadrature gauss = gauss_rule(mesh.layout.highest_degree() + (varies_ ? 2 : 1));
    for (int axis = 0; axis < 3; ++axis) {
      rules_[axis] = axis < mesh.layout.dim ? gauss : Quadrature{{0.5}, {1}};
      if (term.wall >= 0 && term.wall / 2 == axis)
        rules_[axis] = {{1.0 * (term.wall % 2)}, {1 / mesh.spacing[axis]}};
      points_[axis] = static_cast<int>(rules_[axis].points.size());
    }
    test_ = tabulated(term.test);
    trial_ = tabulated(term.trial.value_or(term.test));
  }

  const Term& term() const { return term_; }

  bool covers(const Offset& cell) const {
    const int axis = term_.wall / 2;
    return term_.wall < 0 ||
           (!mesh_.wraps(axis) && cell[axis] == term_.wall % 2 * (mesh_.cells[axis] - 1));
  }

  /// Against each trial function of the element, for the test function of one node.
  std::vector<Complex> row(const Offset& cell, const Offset& node) {
    std::vector<Complex> values = weighted(cell);
    auto value = values.begin();
    for_each_point(points_, [&](const Offset& q) {
      *value++ *= test_[0][node[0]][q[0]] * test_[1][node[1]][q[1]] * test_[2][node[2]][q[2]];
    });
    return moments(std::move(values), trial_);
  }

  const std::vector<Complex>& load(const Offset& cell) {
    if (varies_ || load_.empty()) load_ = moments(weighted(cell), test_);
    return load_;
  }

 private:
  /// By axis, node and point.
  using Table = std::array<std::vector<std::vector<double>>, 3>;

  Table tabulated(const Factor& factor) const {
    Table table;
    for (int axis = 0; axis < 3; ++axis) {
      const std::vector<double> nodes = mesh_.layout.fields[factor.field].closed_nodes(axis);
      table[axis].resize(nodes.size());
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        for (const double x : rules_[axis].points)
          table[axis][i].push_back(axis == factor.axis
                                       ? lagrange(nodes, i, x, true) / mesh_.spacing[axis]
                                       : lagrange(nodes, i, x));
      }
    }
    return table;
  }

  /// The coefficient times the weights. The rows of a cell meet the same few elements, which are
  /// kept.
  const std::vector<Complex>& weighted(Offset cell) {
    cell = varies_ ? cell % mesh_.cells : Offset{};
    if (recent_.size() > 64) recent_.clear();
    const auto [entry, is_new] = recent_.try_emplace(cell);
    std::vector<Complex>& values = entry->second;
    if (is_new)
      for_each_point(points_, [&](const Offset& q) {
        Position at{};
        double weight = 1;
        for (int axis = 0; axis < 3; ++axis) {
          at[axis] = cell[axis] + rules_[axis].points[q[axis]];
          weight *= rules_[axis].weights[q[axis]];
        }
        values.push_back(weight * coefficient_.at(mesh_.in_space(at))[0]);
      });
    return values;
  }

  /// Sums over the points one axis at a time. Each step moves the fastest axis to the slowest
  /// place.
  static std::vector<Complex> moments(std::vector<Complex> values, const Table& table) {
    for (const auto& functions : table) {
      const std::size_t points = functions[0].size();
      std::vector<Complex> sums;
      sums.reserve(functions.size() * values.size() / points);
      for (const std::vector<double>& function : functions) {
        for (std::size_t first = 0; first < values.size(); first += points)
          sums.push_back(
              std::inner_product(function.begin(), function.end(), &values[first], Complex{}));
      }
      values = std::move(sums);
    }
    return values;
  }

  Mesh mesh_;
  Term term_;
  Sampler coefficient_;
  bool varies_;
  std::array<Quadrature, 3> rules_;
  Offset points_ = kUnitBox;
  Table test_;
  Table trial_;
  std::map<Offset, std::vector<Complex>> recent_;
  std::vector<Complex> load_;
};

struct Node {
  Offset index;
  Member member;
};

/// Those of a field in the element of cell 0, x fastest.
std::vector<Node> nodes_of(const Field& field) {
  std::vector<Node> nodes;
  const Offset owned = field.extent();
  for_each_point(
      {field.degree(0) + 1, field.degree(1) + 1, field.degree(2) + 1, 1}, [&](const Offset& index) {
        nodes.push_back({index, {index / owned, field.unknowns[flatten(index % owned, owned)]}});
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
  for (const Field& field : mesh.layout.fields) nodes.push_back(nodes_of(field));
  Rows rows{mesh, mesh, [=](const Member& row, std::vector<Link>& links) {
              const int field = mesh.layout.unknowns[row.unknown].field;
              for (const Node& own : nodes[field]) {
                const Offset cell = row.cell - own.member.cell;
                if (own.member.unknown != row.unknown || !has_element(mesh, cell)) continue;
                std::vector<std::size_t> starts(nodes.size(), SIZE_MAX);
                for (Integral& integral : *integrals) {
                  if (integral.term().test.field != field || !integral.covers(cell)) continue;
                  const int other = integral.term().trial.value().field;
                  if (starts[other] == SIZE_MAX) {
                    starts[other] = links.size();
                    for (const Node& node : nodes[other])
                      links.push_back({{cell + node.member.cell, node.member.unknown}, 0});
                  }
                  Link* link = &links[starts[other]];
                  for (const Complex& value : integral.row(cell, own.index)) link++->value += value;
                }
              }
            }};
  if (std::ranges::none_of(terms, varies, &Term::coefficient)) rows.period = kUnitBox;
  return rows;
}

std::vector<Complex> element_load(const Mesh& mesh, const std::vector<Term>& terms,
                                  const Parameters& parameters) {
  std::vector<Complex> load(mesh.size());
  for (const Term& term : terms) {
    if (term.coefficient.is(0)) continue;
    Integral integral(mesh, term, mesh.sizes(parameters));
    const std::vector<Node> nodes = nodes_of(mesh.layout.fields[term.test.field]);
    for_each_point(mesh.cells, [&](const Offset& cell) {
      if (!integral.covers(cell)) return;
      auto node = nodes.begin();
      for (const Complex& value : integral.load(cell)) {
        if (const auto place = mesh.locate({cell + node->member.cell, node->member.unknown}))
          load[place->index] += value;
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
