/// Polynomials on [0, 1].
#pragma once

#include <vector>

namespace modegrid::cells {

/// The `degree` + 1 Gauss-Lobatto nodes.
std::vector<double> lobatto_nodes(int degree);

struct Quadrature {
  std::vector<double> points;
  std::vector<double> weights;
};

Quadrature gauss_rule(int points);

/// The Lagrange polynomial that is 1 at node `i`, or its derivative.
double lagrange(const std::vector<double>& nodes, std::size_t i, double x,
                bool differentiated = false);

}  // namespace modegrid::cells
