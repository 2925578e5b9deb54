#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"
#include "modegrid/base/error.hpp"

// GCC 12 sees a use after free in Eigen's resizing, where there is none.
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif

#include <Spectra/GenEigsSolver.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace modegrid::fourier {
namespace {

/// Spectra takes real matrices. On real and imaginary parts, a map has its own eigenvalues and
/// their conjugates.
struct OnParts {
  using Scalar = double;

  Eigen::Index rows() const { return size; }
  Eigen::Index cols() const { return rows(); }
  void perform_op(const double* in, double* out) const {
    std::copy_n(in, rows(), out);
    map({out, static_cast<std::size_t>(size)});
  }

  Eigen::VectorXd times(const Eigen::VectorXd& x) const {
    Eigen::VectorXd y(x.size());
    perform_op(x.data(), y.data());
    return y;
  }

  Index size;
  std::function<void(std::span<double>)> map;
};

OnParts on_parts(int size, const InPlaceMap& map) {
  return {Index{2} * size, [&](std::span<double> parts) {
            map({reinterpret_cast<Complex*>(parts.data()), parts.size() / 2});
          }};
}

/// Blocks are stored by rows. The transpose has the same eigenvalues and singular values.
auto transpose_of(const Block& a) {
  return Eigen::Map<const Eigen::MatrixXcd>(a.values().data(), a.columns(), a.rows());
}

auto as_vector(std::span<Complex> v) { return Eigen::VectorXcd::Map(v.data(), std::ssize(v)); }

/// Any start without structure will do, and a fixed one makes the result repeatable.
Eigen::VectorXd rough_vector(Eigen::Index size) {
  Eigen::VectorXd v(size);
  for (Eigen::Index i = 0; i < size; ++i) v[i] = std::sin(static_cast<double>(1 + i * (i + 2)));
  return v.normalized();
}

/// Spectra's own estimate of this can be far too small once its basis spans an invariant space.
double true_residual(const OnParts& a, Complex value, const Eigen::VectorXcd& vector) {
  const Eigen::VectorXcd real = a.times(vector.real()).cast<Complex>();
  return (real + Complex(0, 1) * a.times(vector.imag()) - value * vector).norm() / vector.norm();
}

/// Most blocks of a search lie far below its largest, and a few digits show that.
std::optional<double> radius_to(double tolerance, int size, const InPlaceMap& map, double bound) {
  constexpr int kMostRestarts = 40;
  constexpr double kRounding = 1e-12;
  OnParts a = on_parts(size, map);
  const Eigen::VectorXd rough = rough_vector(a.rows());
  Eigen::VectorXd start = rough;
  int basis = 20;
  for (double wanted = bound > 0 ? 1e-2 : tolerance; basis <= 180;) {
    Spectra::GenEigsSolver<OnParts> solver(a, 1, std::min(basis, size));
    solver.init(start.data());
    solver.compute(Spectra::SortRule::LargestMagn, kMostRestarts, wanted);
    if (solver.info() != Spectra::CompInfo::Successful) {
      basis *= 3;
      continue;
    }
    const Eigen::VectorXcd vector = solver.eigenvectors().col(0);
    const double radius = std::abs(solver.eigenvalues()[0]);
    const double residual = true_residual(a, solver.eigenvalues()[0], vector);
    if (!(residual <= 10 * wanted * radius + kRounding)) return std::nullopt;
    if (wanted == tolerance || residual <= tolerance * radius ||
        1.02 * radius + 30 * residual < bound)
      return radius;
    wanted = wanted > 1e-3 && 1.05 * radius < bound ? 1e-3 : tolerance;
    start = (vector.real() + vector.imag()).normalized() + 1e-3 * rough;
  }
  return std::nullopt;
}

std::optional<double> unless_lost(double tolerance, int size, const InPlaceMap& map,
                                  double bound) try {
  return radius_to(tolerance, size, map, bound);
} catch (const Error&) {
  throw;
} catch (const std::runtime_error&) {
  // Spectra found no eigenvalues of its small matrix, as for a map that is zero or not finite.
  const OnParts a = on_parts(size, map);
  return a.times(rough_vector(a.rows())).norm() == 0 ? std::optional(0.0) : std::nullopt;
}

}  // namespace

std::optional<double> iterated_radius(const Block& given, double bound) {
  const Block a = balanced(given);
  const auto map = [&](std::span<Complex> v) { as_vector(v) = transpose_of(a) * as_vector(v); };
  return unless_lost(1e-11, a.rows(), map, bound);
}

std::optional<double> iterated_squared_norm(const Block& a, double bound) {
  const auto map = [&](std::span<Complex> v) {
    as_vector(v) = transpose_of(a).adjoint() * (transpose_of(a) * as_vector(v)).eval();
  };
  return unless_lost(1e-11, a.rows(), map, bound);
}

std::optional<double> iterated_radius(int size, const InPlaceMap& map, double bound) {
  return unless_lost(1e-8, size, map, bound);
}

std::optional<double> extreme_modulus(Index size, const std::function<void(std::span<double>)>& map,
                                      bool largest) {
  struct Attempt {
    double tolerance;
    Index basis;
    /// Spectra loses its way once its basis spans an invariant space, as it soon does for a
    /// projection. A rough diagonal of this size leaves no such space.
    double roughness;
  };
  const Eigen::VectorXd rough = rough_vector(size);
  const Eigen::VectorXd diagonal = rough.reverse() / rough.cwiseAbs().maxCoeff();
  for (const Attempt& attempt : {Attempt{1e-6, 40, 0}, {1e-5, 60, 1e-8}, {1e-3, 120, 1e-6}}) {
    OnParts a{size, [&](std::span<double> x) {
                auto vector = Eigen::VectorXd::Map(x.data(), size);
                const Eigen::VectorXd change = attempt.roughness * diagonal.cwiseProduct(vector);
                map(x);
                vector += change;
              }};
    const auto end = largest ? Spectra::SortRule::LargestMagn : Spectra::SortRule::SmallestMagn;
    try {
      Spectra::GenEigsSolver<OnParts> solver(a, 1, std::min(attempt.basis, size));
      solver.init(rough.data());
      solver.compute(end, 25, attempt.tolerance, end);
      if (solver.info() != Spectra::CompInfo::Successful) continue;
      const Complex value = solver.eigenvalues()[0];
      if (true_residual(a, value, solver.eigenvectors().col(0)) <=
          10 * attempt.tolerance * std::abs(value) + 1e-12)
        return std::abs(value);
    } catch (const Error&) {
      throw;
    } catch (const std::runtime_error&) {
      // Spectra found no eigenvalues of its small matrix.
    }
  }
  return std::nullopt;
}

}  // namespace modegrid::fourier
