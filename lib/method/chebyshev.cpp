#include "modegrid/method/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"

namespace modegrid {

std::vector<double> chebyshev_weights(const Chebyshev& rule, double bound, int dim) {
  const double upper = rule.upper > 0 ? rule.upper : bound;
  const double lower = rule.lower > 0 ? rule.lower : upper / (2 * dim);
  if (rule.kind == 1 && lower >= upper)
    throw Breakdown(fmt::format("chebyshev's lower bound is not below the upper one, {}", upper));
  std::vector<double> roots(rule.degree);
  for (int j = 0; j < rule.degree; ++j)
    roots[j] =
        rule.kind == 4
            ? upper * std::pow(
                          std::sin(std::numbers::pi * (rule.degree - j) / (2 * rule.degree + 1)), 2)
            : (upper + lower) / 2 +
                  (upper - lower) / 2 * std::cos(std::numbers::pi * (j + 0.5) / rule.degree);
  // Leja's order, in which each root is the farthest from those before, keeps rounding from
  // growing.
  for (auto next = roots.begin() + 1; next < roots.end(); ++next) {
    const auto distance = [&](double root) {
      return std::accumulate(roots.begin(), next, 0.0, [&](double sum, double other) {
        return sum + std::log(std::abs(root - other));
      });
    };
    std::iter_swap(next, std::ranges::max_element(next, roots.end(), {}, distance));
  }
  for (double& root : roots) root = 1 / root;
  return roots;
}

}  // namespace modegrid
