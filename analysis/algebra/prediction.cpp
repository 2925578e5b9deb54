// What the symbols of a formula show.
#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "modegrid/algebra/leaves.hpp"
#include "modegrid/algebra/symbols/samples.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::algebra {

using fourier::Frequency;

Factors predict(const Operator& e, const Request& request) {
  const Samples samples(e, request, "a prediction");
  Factors result =
      extremes_of(samples, request.whole_spectrum ? Wanted::all : Wanted::radius_and_norm);
  if (!request.supremum) return result;
  const auto radius = [&](const Frequency& theta) {
    Phases phi{};
    for (int axis = 0; axis < 3; ++axis)
      phi[axis] = std::remainder(theta[axis] * samples.period()[axis], 2 * fourier::kPi);
    // So near to zero, the inverse of a differential operator is mostly rounding.
    if (samples.tree()->has_inverse && std::hypot(phi[0], phi[1], phi[2]) < 1e-3) return 0.0;
    return std::abs(std::ranges::max(eigenvalues_of(samples.at(theta)), {},
                                     [](const Complex& z) { return std::norm(z); }));
  };
  result.rho_sup =
      fourier::supremum(radius, samples.tree()->dim, samples.period(), {result.rho, result.theta})
          .value;
  return result;
}

std::vector<Complex> spectrum(const Operator& e, const Request& request) {
  const Samples samples(e, request, "a spectrum");
  const Offset n = samples.n();
  require_memory(96.0 * samples.tree()->density * n[0] * n[1] * n[2], "the spectrum");
  std::mutex adding;
  std::map<Frequency, std::vector<Complex>> found;
  samples.for_each(1, [&](const Frequency& theta) {
    std::vector<Complex> values = eigenvalues_of(samples.at(theta));
    const std::lock_guard lock(adding);
    found[theta] = std::move(values);
  });
  std::vector<Complex> all;
  for (const auto& entry : found) all.insert(all.end(), entry.second.begin(), entry.second.end());
  return all;
}

// Along the direction d it reaches to the largest eigenvalue of the Hermitian part of conj(d) E
// (Johnson, 1978). The corners are where neighbouring tangents meet.
std::vector<Complex> field_of_values(const Operator& e, const Request& request) {
  constexpr int kHalf = 90;
  constexpr double kStep = fourier::kPi / kHalf;
  const Samples samples(e, request, "a field of values");
  std::vector reach(std::size_t{2} * kHalf, -HUGE_VAL);
  std::mutex sharing;
  samples.for_each(kHalf / 20.0, [&](const Frequency& theta) {
    const Block symbol = samples.in_inner_product(samples.at(theta), theta);
    std::unique_lock lock(sharing);
    for (int k = 0; k < kHalf; ++k) {
      const auto [low, high] = std::pair(-reach[k + kHalf], reach[k]);
      lock.unlock();
      const Block half = std::polar(0.5, -k * kStep) * symbol;
      const Block part = half + adjoint(half);
      const std::vector<double> values = fourier::lies_between(part, low, high)
                                             ? std::vector{low, high}
                                             : fourier::hermitian_eigenvalues(part);
      lock.lock();
      reach[k] = std::max(reach[k], values.back());
      reach[k + kHalf] = std::max(reach[k + kHalf], -values.front());
    }
  });
  std::vector<Complex> corners(reach.size());
  for (int k = 0; k < 2 * kHalf; ++k) {
    const double next = reach[(k + 1) % (2 * kHalf)];
    corners[k] = std::polar(1.0, k * kStep) *
                 Complex(reach[k], (next - reach[k] * std::cos(kStep)) / std::sin(kStep));
  }
  return corners;
}

std::vector<std::vector<Complex>> symbol(const Operator& x, const Frequency& theta) {
  const Tree tree = on_lattice(x, "a symbol");
  const Offset& period = tree->period;
  const Block value =
      Evaluator(tree, period)({theta[0] * period[0], theta[1] * period[1], theta[2] * period[2]});
  std::vector rows(value.rows(), std::vector<Complex>(value.columns()));
  for (int i = 0; i < value.rows(); ++i) {
    for (int j = 0; j < value.columns(); ++j) rows[i][j] = value(i, j);
  }
  return rows;
}

}  // namespace modegrid::algebra
