#include "modegrid/cells/basis.hpp"

#include <cmath>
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

}  // namespace modegrid::cells
