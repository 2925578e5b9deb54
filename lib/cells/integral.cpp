#include "modegrid/cells/integral.hpp"

#include <algorithm>
#include <numeric>

#include "modegrid/cells/basis.hpp"

namespace modegrid::cells {
namespace {

/// Sums over the points one axis at a time. Each step moves the fastest axis to the slowest
/// place.
template <class Table>
std::vector<Complex> moments(std::vector<Complex> values, const Table& table) {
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

}  // namespace

Offset functions_of(const Field& field, int dim) {
  if (field.family == Family::spline) return Offset::cube(dim, field.spline_degree + 1);
  return {field.degree(0) + 1, field.degree(1) + 1, field.degree(2) + 1, 1};
}

Integral::Integral(const Mesh& mesh, const Term& term, const Parameters& parameters)
    : mesh_(mesh),
      term_(term),
      coefficient_({term.coefficient}, parameters),
      varies_(varies(term.coefficient)),
      has_simplices_(mesh.layout.fields[0].family == Family::simplex) {
  const int dim = mesh.layout.dim;
  const int count = std::max(mesh.layout.highest_degree(), mesh.layout.fields[0].spline_degree) +
                    (varies_ ? 2 : 1);
  if (has_simplices_) {
    points_ = simplex_rule(dim, count + 1, term.wall);
    extent_[0] = static_cast<int>(points_.size());
  } else {
    std::array<Quadrature, 3> rules;
    for (int axis = 0; axis < 3; ++axis) {
      rules[axis] = axis < dim ? gauss_rule(count) : Quadrature{{0.5}, {1}};
      if (term.wall >= 0 && term.wall / 2 == axis) rules[axis] = {{1.0 * (term.wall % 2)}, {1}};
      extent_[axis] = static_cast<int>(rules[axis].points.size());
    }
    for_each_point(extent_, [&](const Offset& q) {
      points_.push_back({{rules[0].points[q[0]], rules[1].points[q[1]], rules[2].points[q[2]]},
                         rules[0].weights[q[0]] * rules[1].weights[q[1]] * rules[2].weights[q[2]]});
    });
  }
  for (auto& point : points_) point.second /= term.wall >= 0 ? mesh.spacing[term.wall / 2] : 1;
  test_ = tabulated(term.test, false);
  trial_ = tabulated(term.trial.value_or(term.test), term.trial_is_across);
}

bool Integral::covers(const Offset& cell) const {
  return term_.wall < 0 || has_element(mesh_, cell + across()) == term_.is_inner;
}

std::vector<Complex> Integral::row(const Offset& cell, Offset node) {
  if (has_simplices_)
    node = static_cast<int>(flatten(node, functions_of(mesh_.layout.fields[0], mesh_.layout.dim)));
  std::vector<Complex> values = weighted(cell);
  auto value = values.begin();
  for_each_point(extent_, [&](const Offset& q) {
    *value++ *= test_[0][node[0]][q[0]] * test_[1][node[1]][q[1]] * test_[2][node[2]][q[2]];
  });
  return moments(std::move(values), trial_);
}

const std::vector<Complex>& Integral::load(const Offset& cell) {
  if (varies_ || load_.empty()) load_ = moments(weighted(cell), test_);
  return load_;
}

Integral::Table Integral::tabulated(const Factor& factor, bool is_across) const {
  const Field& field = mesh_.layout.fields[factor.field];
  const int dim = mesh_.layout.dim;
  const Offset functions = functions_of(field, dim);
  const double unit = factor.axis >= 0 ? 1 / mesh_.spacing[factor.axis] : 1;
  Table table;
  if (has_simplices_) {
    for_each_point(functions, [&](const Offset& node) {
      std::vector<double>& values = table[0].emplace_back();
      for (const auto& point : points_)
        values.push_back(unit * on_simplices(dim, field.degree(0), node, point.first, factor.axis));
    });
    table[1] = table[2] = {{1}};
    return table;
  }
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double> nodes = field.closed_nodes(axis);
    const bool is_slope = axis == factor.axis;
    table[axis].resize(functions[axis]);
    for_each_point({extent_[axis], functions[axis], 1, 1}, [&](const Offset& p) {
      double x = points_[flatten(Offset::along(axis, p[0]), extent_)].first[axis];
      if (is_across && axis == term_.wall / 2) x = 1 - x;
      const double value =
          field.family == Family::spline && axis < dim
              ? spline(field.spline_degree, field.spline_degree - p[1], x, is_slope)
              : lagrange(nodes, p[1], x, is_slope);
      table[axis][p[1]].push_back(is_slope ? unit * value : value);
    });
  }
  return table;
}

const std::vector<Complex>& Integral::weighted(Offset cell) {
  if (term_.coefficient_is_across) cell = cell + across();
  cell = varies_ ? cell % mesh_.cells : Offset{};
  if (recent_.size() > 64) recent_.clear();
  const auto [entry, is_new] = recent_.try_emplace(cell);
  if (!is_new) return entry->second;
  for (auto [at, weight] : points_) {
    if (term_.is_inner) {
      // A coefficient may jump there, and is taken from just within its own cell.
      double& side = at[term_.wall / 2];
      side = std::clamp(term_.coefficient_is_across ? 1 - side : side, 1e-10, 1 - 1e-10);
    }
    for (int axis = 0; axis < 3; ++axis) at[axis] += cell[axis];
    entry->second.push_back(weight * coefficient_.at(mesh_.in_space(at))[0]);
  }
  return entry->second;
}

}  // namespace modegrid::cells
