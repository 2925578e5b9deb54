/// The functions of elements, on the unit cell.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "modegrid/stencil/offset.hpp"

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

/// The uniform B-spline on [0, degree + 1] at `cell` + x, for x in [0, 1]; or its derivative.
double spline(int degree, int cell, double x, bool differentiated = false);
/// The w of B(x / factor) = sum of w_k B(x - k).
std::vector<double> spline_refinement(int degree, int factor);

/// The function of degree 1 or 2 that is 1 at `node` / degree, on the simplices that share the
/// cell's rising diagonal (Kuhn, 1960); or its derivative along `axis`.
double on_simplices(int dim, int degree, const Offset& node, const std::array<double, 3>& x,
                    int axis = -1);
/// Points and weights on those, or on their faces in the side `wall`: 2 * axis + (0 or 1).
std::vector<std::pair<std::array<double, 3>, double>> simplex_rule(int dim, int points, int wall);

}  // namespace modegrid::cells
