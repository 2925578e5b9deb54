#include <cmath>
#include <complex>
#include <optional>

#include <Eigen/Eigenvalues>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::fourier {
namespace {

/// The transpose, since blocks are stored by rows. It has the same eigenvalues.
Eigen::MatrixXcd transposed(const Block& a) {
  return Eigen::Map<const Eigen::MatrixXcd>(a.values().data(), a.columns(), a.rows());
}

/// The largest modulus among the eigenvalues of a linear map.
std::optional<double> arnoldi_radius(
    int size, double bound, const std::function<Eigen::VectorXcd(const Eigen::VectorXcd&)>& map,
    int most_steps = 96, double tolerance = 1e-11) {
  constexpr int kStepsPerTest = 12;
  Eigen::MatrixXcd basis(size, most_steps + 1);
  Eigen::MatrixXcd projected = Eigen::MatrixXcd::Zero(most_steps + 1, most_steps);
  // Any start without structure will do, and a fixed one makes the result repeatable.
  for (int i = 0; i < size; ++i)
    basis(i, 0) = std::polar(1.5 + std::sin(i * (i + 2.0)), i * (i + 1.0));
  basis.col(0).normalize();
  for (int steps = 1; steps <= most_steps; ++steps) {
    Eigen::VectorXcd next = map(basis.col(steps - 1));
    const double length = next.norm();
    for (int repeat = 0; repeat < 2; ++repeat) {
      for (int k = 0; k < steps; ++k) {
        const Complex share = basis.col(k).dot(next);
        projected(k, steps - 1) += share;
        next -= share * basis.col(k);
      }
    }
    const double rest = next.norm();
    const bool exhausted = !(rest > 1e-13 * length);
    projected(steps, steps - 1) = rest;
    basis.col(steps) = next / rest;
    if (!exhausted && steps % (steps > 96 ? 4 * kStepsPerTest : kStepsPerTest) != 0) continue;

    const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> ritz(projected.topLeftCorner(steps, steps));
    if (ritz.info() != Eigen::Success || !std::isfinite(length)) return std::nullopt;
    Eigen::Index top = 0;
    const double radius = ritz.eigenvalues().cwiseAbs().maxCoeff(&top);
    const double residual = rest * std::abs(ritz.eigenvectors()(steps - 1, top));
    if (exhausted || residual <= tolerance * radius ||
        (steps > kStepsPerTest && 1.02 * radius + 30 * residual < bound))
      return radius;
  }
  return std::nullopt;
}

}  // namespace

std::vector<Complex> eigenvalues(const Block& a) {
  if (a.is_diagonal() || a.rows() <= 1) return {a.values().begin(), a.values().end()};
  Eigen::MatrixXcd matrix = transposed(a);
  const double size = frobenius_norm(a);
  if (!std::isfinite(size)) throw Breakdown("the symbol of the method overflows");
  if (size > 0) matrix /= size;

  // The QR iteration deflates relative to the diagonal, and stalls on rounding noise around zero.
  for (const double shift : {0.0, 1.0}) {
    matrix.diagonal().array() += shift;
    const Eigen::ComplexSchur<Eigen::MatrixXcd> schur(matrix, false);
    if (schur.info() != Eigen::Success || !schur.matrixT().allFinite()) continue;
    std::vector<Complex> values(a.rows());
    for (int i = 0; i < a.rows(); ++i) values[i] = size * (schur.matrixT()(i, i) - shift);
    return values;
  }
  throw Breakdown("the eigenvalues of a harmonic block did not converge");
}

double spectral_radius(const Block& a) {
  const auto largest = [](std::span<const Complex> values) {
    double square = 0;
    for (const Complex& value : values) {
      const double next = value.real() * value.real() + value.imag() * value.imag();
      if (!std::isfinite(next)) throw Breakdown("the symbol of the method overflows");
      square = std::max(square, next);
    }
    return std::sqrt(square);
  };
  return a.is_diagonal() ? largest(a.values()) : largest(eigenvalues(a));
}

double hermitian_radius(const Block& a) {
  if (a.is_diagonal()) return spectral_radius(a);
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd>(transposed(a), Eigen::EigenvaluesOnly)
      .eigenvalues()
      .maxCoeff();
}

std::optional<double> iterated_radius(const Block& a, double bound) {
  const Eigen::Map<const Eigen::MatrixXcd> matrix(a.values().data(), a.columns(), a.rows());
  return arnoldi_radius(a.rows(), bound,
                        [&](const Eigen::VectorXcd& v) -> Eigen::VectorXcd { return matrix * v; });
}

std::optional<double> iterated_radius(int size, const std::function<void(std::span<Complex>)>& map,
                                      double bound) {
  return arnoldi_radius(
      size, bound,
      [&](Eigen::VectorXcd v) {
        map({v.data(), static_cast<std::size_t>(size)});
        return v;
      },
      384, 1e-8);
}

std::optional<double> iterated_squared_norm(const Block& a, double bound) {
  const Eigen::Map<const Eigen::MatrixXcd> matrix(a.values().data(), a.columns(), a.rows());
  return arnoldi_radius(a.rows(), bound, [&](const Eigen::VectorXcd& v) -> Eigen::VectorXcd {
    return matrix.adjoint() * (matrix * v).eval();
  });
}

}  // namespace modegrid::fourier
