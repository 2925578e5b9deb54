#include "modegrid/fourier/lattices/samples.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include <fmt/format.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"

namespace modegrid::lattices {

cells::Mesh period_mesh(const cells::Operator& a, const Offset& period, int walled_axis) {
  cells::Mesh mesh = a.mesh.repeating(period, walled_axis);
  if (mesh.size() > kLargestBlock)
    throw Breakdown(fmt::format(
        "a {0} would be {1} x {1}, past the limit of {2} x {2}; use fewer grids, or smaller blocks "
        "or periods",
        walled_axis < 0 ? "harmonic block" : "block of the strip", mesh.size(), kLargestBlock));
  return mesh;
}

Samples::Samples(const cells::Mesh& mesh, const fourier::Sampling& sampling, bool is_real)
    : dim_(mesh.layout.dim), period_(mesh.cells), progress_(sampling.progress) {
  if (!std::isfinite(sampling.shift)) throw Error("the shift must be finite");
  const double shift = sampling.shift - std::floor(sampling.shift);
  Offset box = kUnitBox;
  for (int axis = 0; axis < dim_; ++axis) {
    const int n = sampling.n_per_axis[axis] > 0 ? sampling.n_per_axis[axis] : sampling.n;
    if (mesh.wraps(axis)) box[axis] = std::max(2, (n + period_[axis] - 1) / period_[axis]);
  }
  for (const fourier::Frequency& theta : sampling.only) {
    Sample& sample = samples_.emplace_back(Sample{{}, 1});
    for (int axis = 0; axis < dim_; ++axis) {
      const double phi = std::remainder(theta[axis] * period_[axis], 2 * fourier::kPi);
      sample.phi[axis] = std::abs(phi) < 1e-13 ? 0 : phi;
    }
  }
  if (!sampling.only.empty()) return;
  if (1.0 * box[0] * box[1] * box[2] > 2e7)
    throw Error("the analysis is past the limit of 2e7 harmonic blocks; use a smaller n");
  for_each_point(box, [&](const Offset& k) {
    const Offset mirror = is_real && (shift == 0 || shift == 0.5)
                              ? (-k - Offset::cube(3, shift > 0 ? 1 : 0)) % box
                              : k;
    if (mirror < k) return;
    Sample& sample = samples_.emplace_back(Sample{{}, mirror == k ? 1 : 2});
    for (int axis = 0; axis < dim_; ++axis)
      sample.phi[axis] = mesh.wraps(axis)
                             ? 2 * fourier::kPi * std::remainder((k[axis] + shift) / box[axis], 1.0)
                             : 0;
  });
}

void Samples::for_each(const std::function<void(const Sample&)>& visit) const {
  parallel_for(std::ssize(samples_), [&](Index i, int thread) {
    if (thread == 0 && progress_)
      report_or_stop(progress_, fmt::format("frequency {} of {}", i + 1, samples_.size()));
    visit(samples_[i]);
  });
}

fourier::Frequency Samples::theta(const Phases& phi) const {
  return {phi[0] / period_[0], phi[1] / period_[1], phi[2] / period_[2]};
}

double Samples::supremum(const std::function<double(const Phases&)>& function,
                         const fourier::Peak& known) const {
  const auto at = [&](const fourier::Frequency& theta) {
    Phases phi{};
    for (int axis = 0; axis < dim_; ++axis)
      phi[axis] = std::remainder(theta[axis] * period_[axis], 2 * fourier::kPi);
    return std::hypot(phi[0], phi[1], phi[2]) < 1e-3 ? 0 : function(phi);
  };
  return fourier::supremum(at, dim_, period_, {known.value, theta(known.theta)}).value;
}

double radius_of(const fourier::Block& block, double bound) {
  if (block.rows() < fourier::kLargeBlock)
    return fourier::radius_is_below(block, bound) ? 0 : fourier::spectral_radius(block);
  const auto radius = fourier::iterated_radius(block, bound);
  return radius ? *radius : fourier::spectral_radius(block);
}

double radius_of(const LinearMap& map, const Eigen::VectorXd& units, double bound) {
  const Index size = units.size();
  const auto dense = [&] { return radius_of(as_block(map(Vectors::Identity(size, size))), bound); };
  if (size < 200) return dense();
  const auto radius = fourier::iterated_radius(
      static_cast<int>(size),
      [&](std::span<Complex> v) {
        Eigen::Map<Vectors> vector(v.data(), size, 1);
        vector = units.cwiseInverse().asDiagonal() * map(units.asDiagonal() * vector);
      },
      bound);
  if (!radius && size > 1500)
    throw Breakdown("Arnoldi's method did not find the largest eigenvalue of a block");
  return radius ? *radius : dense();
}

}  // namespace modegrid::lattices
