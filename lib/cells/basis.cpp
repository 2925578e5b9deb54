#include "modegrid/cells/basis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <Eigen/Eigenvalues>

namespace modegrid::cells {

namespace {

/// The zeros, on [0, 1], of the polynomial of this degree that is orthogonal under the weight
/// (x (1 - x))^power, with their quadrature weights (Golub and Welsch, 1969).
Quadrature orthogonal_zeros(int degree, int power) {
  if (degree == 0) return {};
  Eigen::MatrixXd jacobi = Eigen::MatrixXd::Zero(degree, degree);
  for (int k = 1; k < degree; ++k)
    jacobi(k, k - 1) = std::sqrt(k * (k + 2.0 * power) / (4 * (k + power) * (k + power) - 1));
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solved(jacobi);
  Quadrature rule{std::vector(degree, 0.5), std::vector(degree, 0.0)};
  // Mirror images must be exact, since walls look them up.
  for (int i = 0, mirror = degree - 1; i <= mirror; ++i, --mirror) {
    rule.weights[i] = rule.weights[mirror] = std::pow(solved.eigenvectors()(0, i), 2);
    if (i == mirror) break;
    rule.points[i] = (1 + solved.eigenvalues()[i]) / 2;
    rule.points[mirror] = 1 - rule.points[i];
  }
  return rule;
}

}  // namespace

Quadrature gauss_rule(int points) { return orthogonal_zeros(points, 0); }

std::vector<double> lobatto_nodes(int degree) {
  std::vector<double> nodes = orthogonal_zeros(degree - 1, 1).points;
  nodes.insert(nodes.begin(), 0);
  nodes.push_back(1);
  return nodes;
}

double lagrange(const std::vector<double>& nodes, std::size_t i, double x, bool differentiated) {
  double value = 1;
  double slope = 0;
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    if (j == i) continue;
    slope = (slope * (x - nodes[j]) + value) / (nodes[i] - nodes[j]);
    value *= (x - nodes[j]) / (nodes[i] - nodes[j]);
  }
  return differentiated ? slope : value;
}

double spline(int degree, int cell, double x, bool differentiated) {
  if (differentiated) return spline(degree - 1, cell, x) - spline(degree - 1, cell - 1, x);
  // The pieces of each degree follow from those of the last (de Boor, 1972).
  std::vector<double> pieces(degree + 1);
  pieces[0] = 1;
  for (int p = 1; p <= degree; ++p) {
    for (int k = p; k >= 0; --k)
      pieces[k] = ((k + x) * pieces[k] + (k > 0 ? (p + 1 - k - x) * pieces[k - 1] : 0)) / p;
  }
  return cell >= 0 && cell <= degree ? pieces[cell] : 0;
}

std::vector<double> spline_refinement(int degree, int factor) {
  std::vector<double> weights(factor, 1);
  for (int p = 0; p < degree; ++p) {
    std::vector<double> wider(weights.size() + factor - 1);
    for (std::size_t k = 0; k < weights.size() * factor; ++k)
      wider[k / factor + k % factor] += weights[k / factor] / factor;
    weights = std::move(wider);
  }
  return weights;
}

double on_simplices(int dim, int degree, const Offset& node, const std::array<double, 3>& x,
                    int axis) {
  std::array order{0, 1, 2};
  std::ranges::stable_sort(order, std::greater(), [&](int k) { return k < dim ? x[k] : -1; });
  // Corner k of the simplex has ones on the k largest coordinates of x.
  double value = 1;
  double slope = 0;
  for (int k = 0; k <= dim; ++k) {
    const int before = k > 0 ? order[k - 1] : 3;
    const int after = k < dim ? order[k] : 3;
    const int count = (k > 0 ? node[before] : degree) - (k < dim ? node[after] : 0);
    if (count < 0) return 0;
    const double lambda = (k > 0 ? x[before] : 1) - (k < dim ? x[after] : 0);
    const double change = (before == axis ? 1 : 0) - (after == axis ? 1 : 0);
    for (int j = 0; j < count; ++j) {
      slope = (slope * (degree * lambda - j) + value * degree * change) / (j + 1);
      value *= (degree * lambda - j) / (j + 1);
    }
  }
  return axis >= 0 ? slope : value;
}

std::vector<std::pair<std::array<double, 3>, double>> simplex_rule(int dim, int points, int wall) {
  const Quadrature gauss = gauss_rule(points);
  std::vector<int> axes(dim);
  std::iota(axes.begin(), axes.end(), 0);
  if (wall >= 0) std::erase(axes, wall / 2);
  const auto count = static_cast<int>(axes.size());
  std::vector<std::pair<std::array<double, 3>, double>> rule;
  do {
    // Each coordinate is a share of the one before (Duffy, 1982).
    for_each_point(count > 0 ? Offset::cube(count, points) : kUnitBox, [&](const Offset& q) {
      std::array<double, 3> x{0.5, 0.5, 0.5};
      if (wall >= 0) x[wall / 2] = wall % 2;
      double bound = 1;
      double weight = 1;
      for (int k = 0; k < count; ++k) {
        weight *= bound * gauss.weights[q[k]];
        x[axes[k]] = bound *= gauss.points[q[k]];
      }
      rule.emplace_back(x, weight);
    });
  } while (std::ranges::next_permutation(axes).found);
  return rule;
}

}  // namespace modegrid::cells
