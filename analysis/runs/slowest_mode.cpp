#include "modegrid/runs/slowest_mode.hpp"
#include <algorithm>
#include <cmath>
#include <functional>

namespace modegrid::analysis {

namespace {

using solver::View;

struct EigenEstimate {
  double modulus;
  /// |E e - lambda e| / |lambda|, for e of norm 1.
  double defect;
};

EigenEstimate estimate(const std::function<void(View)>& cycle, View error, View image) {
  solver::add(1 / solver::norm(error), error, 0, error);
  solver::copy(error, image);
  cycle(image);
  const double lambda = solver::dot(image, error);
  const double size = solver::norm(image);
  return {std::abs(lambda), std::sqrt(std::max(0.0, size * size / (lambda * lambda) - 1))};
}

}  // namespace

bool isolate_slowest_mode(const std::function<void(View)>& cycle, double factor, View error) {
  constexpr int kDegree = 20;
  constexpr double kNearlyReal = 0.1;
  constexpr double kIsolated = 1e-3;
  Buffer current = solver::copy_of(error);
  Buffer before(std::ssize(error));
  const Buffer image(std::ssize(error));
  EigenEstimate found = estimate(cycle, current, image);
  for (double worst = kNearlyReal; !(found.defect <= kIsolated);) {
    if (!(found.defect < worst)) return false;
    worst = 0.8 * found.defect;
    // T(k+1) = 2 (E / bound) T(k) - T(k-1)
    const double bound = found.modulus * (1 - found.defect);
    solver::add(1 / bound, image, 0, before);
    std::swap(before, current);
    for (int k = 1; k < kDegree; ++k) {
      solver::copy(current, image);
      cycle(image);
      solver::add(2 / bound, image, -1, before);
      std::swap(before, current);
    }
    found = estimate(cycle, current, image);
  }
  if (found.modulus < (1 - kIsolated) * factor) return false;
  solver::copy(current, error);
  return true;
}

}  // namespace modegrid::analysis
