#include "modegrid/cells/basis.hpp"

#include <cmath>
#include <vector>

#include <boost/math/special_functions/legendre.hpp>
#include <boost/math/tools/roots.hpp>

namespace modegrid::cells {

Quadrature gauss_rule(int points) {
  Quadrature rule;
  const std::vector<double> zeros = boost::math::legendre_p_zeros<double>(points);
  for (int i = 0; i < points; ++i) {
    const double x = 2 * i + 1 < points ? -zeros[zeros.size() - 1 - i] : zeros[i - points / 2];
    rule.points.push_back((x + 1) / 2);
    rule.weights.push_back(1 /
                           ((1 - x * x) * std::pow(boost::math::legendre_p_prime(points, x), 2)));
  }
  return rule;
}

std::vector<double> lobatto_nodes(int degree) {
  // The inner nodes are the extrema of the Legendre polynomial, between its zeros.
  const std::vector<double> zeros = gauss_rule(degree).points;
  std::vector<double> nodes(degree + 1, 0.5);
  for (int i = 0; 2 * i < degree; ++i) {
    const auto slope = [&](double x) { return boost::math::legendre_p_prime(degree, 2 * x - 1); };
    nodes[i] = i == 0 ? 0
                      : boost::math::tools::bisect(slope, zeros[i - 1], zeros[i],
                                                   boost::math::tools::eps_tolerance<double>())
                            .first;
    nodes[degree - i] = 1 - nodes[i];
  }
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
