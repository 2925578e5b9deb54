#include "modegrid/solver/krylov/fused_krylov.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace modegrid::solver {

namespace {

struct Direction {
  double alpha;
  double beta;
  /// p . q, or q . q for a nonsymmetric matrix.
  double curvature;
};

/// `curvature` is that of the last direction, or 0 if there is none.
Direction next_direction(const Products& sum, double curvature, bool is_symmetric) {
  if (!is_symmetric) {
    const double beta = sum[kQq] > 0 ? -sum[kWq] / sum[kQq] : 0;
    curvature = sum[kWw] + beta * sum[kWq];
    return {(sum[kRw] + beta * sum[kRq]) / curvature, beta, curvature};
  }
  double beta = curvature > 0 ? -sum[kZq] / curvature : 0;
  // What is left of z beside the last direction may be only rounding.
  if (sum[kZw] + beta * sum[kZq] < 1e-4 * sum[kZw]) beta = 0;
  curvature = sum[kZw] + beta * sum[kZq];
  return {sum[kZr] / curvature, beta, curvature};
}

}  // namespace

std::optional<double> run_fused_krylov(FusedSteps& steps, bool is_symmetric, ConstView b, View x,
                                       bool from_zero, Monitor& monitor) {
  // Single precision follows the true residual for about this far.
  constexpr double kTrustedFall = 2e-5;
  double renewed = monitor.value();
  double gain = 1 / renewed;
  double curvature = 0;
  std::optional<FusedSteps::Step> pending;
  FusedSteps::Squares last = steps.renew({}, b, from_zero ? View() : x, gain, true);
  while (monitor.running()) {
    const Products sum = steps.next(std::exchange(pending, {}), curvature > 0, x);
    const auto [alpha, beta, next_curvature] = next_direction(sum, curvature, is_symmetric);
    curvature = next_curvature;
    const double square = sum[kRr] - 2 * alpha * (sum[kRw] + beta * sum[kRq]) +
                          alpha * alpha * (sum[kWw] + beta * (2 * sum[kWq] + beta * sum[kQq]));
    if (std::isfinite(square))
      pending = {static_cast<float>(alpha), static_cast<float>(beta), gain};
    const double estimate = pending ? std::sqrt(std::max(square, 1e-6 * sum[kRr])) / gain : NAN;
    const bool goes_on = monitor.proceed(estimate);
    renewed = std::max(renewed, estimate);
    if (goes_on && estimate > kTrustedFall * renewed) continue;
    gain = 1 / (estimate > 0 ? estimate : renewed);
    last = steps.renew(std::exchange(pending, {}), b, x, gain, goes_on);
    if (!goes_on) curvature = 0;
    renewed = std::sqrt(last.plain);
    monitor.confirm(renewed);
  }
  if (!(last.scaled_b > 0)) return std::nullopt;
  return std::sqrt(last.scaled / last.scaled_b);
}

}  // namespace modegrid::solver
