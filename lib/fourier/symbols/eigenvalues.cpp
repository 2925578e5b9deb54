#include <algorithm>
#include <cmath>
#include <complex>
#include <optional>

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::fourier {
namespace {

/// The transpose, since blocks are stored by rows. It has the same eigenvalues.
Eigen::MatrixXcd transposed(const Block& a) {
  return Eigen::Map<const Eigen::MatrixXcd>(a.values().data(), a.columns(), a.rows());
}

}  // namespace

std::vector<Complex> eigenvalues(const Block& a) {
  if (a.is_diagonal() || a.rows() <= 1) return {a.values().begin(), a.values().end()};
  Eigen::MatrixXcd matrix = transposed(balanced(a));
  const double size = matrix.norm();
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

double hermitian_radius(const Block& a) { return hermitian_eigenvalues(a).back(); }

std::vector<double> hermitian_eigenvalues(const Block& a) {
  std::vector<double> values(a.rows());
  if (!a.is_diagonal() && a.rows() > 1) {
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(transposed(a),
                                                                 Eigen::EigenvaluesOnly);
    if (solver.info() == Eigen::Success)
      return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
  }
  std::ranges::transform(eigenvalues(a), values.begin(), [](const Complex& z) { return z.real(); });
  std::ranges::sort(values);
  return values;
}

std::optional<Block> cholesky(Block a) {
  if (a.is_diagonal()) {
    for (Complex& value : a.values()) {
      if (!(value.real() > 0)) return std::nullopt;
      value = std::sqrt(value.real());
    }
    return a;
  }
  // Read by columns it is the conjugate, whose upper factor is the transpose of L.
  Eigen::Map<Eigen::MatrixXcd> matrix(a.values().data(), a.rows(), a.rows());
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXcd>, Eigen::Upper> factors(matrix);
  if (factors.info() != Eigen::Success) return std::nullopt;
  matrix.triangularView<Eigen::StrictlyLower>().setZero();
  return a;
}

bool lies_between(const Block& a, double low, double high) {
  return low < high && cholesky(a - Block::diagonal(a.rows(), low)) &&
         cholesky(Block::diagonal(a.rows(), high) - a);
}

}  // namespace modegrid::fourier
