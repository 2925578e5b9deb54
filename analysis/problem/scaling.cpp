#include "modegrid/problem/scaling.hpp"

#include <array>
#include <cmath>
#include <optional>

namespace modegrid::analysis {

namespace {

/// On u = (d.x)^m, a stencil gives the sum of a(o) (h d.o)^m: its Taylor coefficient of order m in
/// the direction d. Returns 0 if that sum is only rounding.
double taylor_coefficient(const Stencil<double>& stencil, double h, int order) {
  // Along an axis or a diagonal, mixed derivatives or their differences would vanish.
  constexpr std::array kSkewDirection{0.83, 0.47, 0.29};
  double sum = 0;
  double magnitude = 0;
  for (const auto& [offset, value] : stencil) {
    double distance = 0;
    for (int axis = 0; axis < 3; ++axis) distance += offset[axis] * kSkewDirection[axis];
    const double term = value * std::pow(h * distance, order);
    sum += term;
    magnitude += std::abs(term);
  }
  return std::abs(sum) > 1e-13 * magnitude ? sum : 0;
}

}  // namespace

LeadingTerm leading_term(const Stencil<Expression>& stencil, Parameters parameters) {
  constexpr int kHighestOrder = 6;
  // So small that one power of h dominates each coefficient, and exact in binary.
  constexpr double kSmallH = 0x1p-12;
  // No symmetry of the unit box makes a variable coefficient vanish here.
  constexpr double kOrdinaryCoordinate = 0.37;

  for (const char* name : {"x", "y", "z"}) parameters.emplace(name, kOrdinaryCoordinate);
  const auto with_h = [&](double h) {
    for (const char* name : {"h", "hx", "hy", "hz"}) parameters[name] = h;
    return evaluate(stencil, parameters);
  };
  const Stencil<double> coarse = with_h(kSmallH);
  const Stencil<double> fine = with_h(kSmallH / 2);

  // Halving h divides a coefficient by 2^power. Among equal powers, the highest derivative leads.
  std::optional<LeadingTerm> leading;
  for (int order = 0; order <= kHighestOrder; ++order) {
    const double before = taylor_coefficient(coarse, kSmallH, order);
    const double after = taylor_coefficient(fine, kSmallH / 2, order);
    if (before == 0 || after == 0) continue;
    const int power = static_cast<int>(std::lround(std::log2(std::abs(before / after))));
    if (!leading || power <= leading->power) leading = {power, order};
  }
  return leading.value_or(LeadingTerm{});
}

}  // namespace modegrid::analysis
