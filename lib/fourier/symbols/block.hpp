#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "modegrid/stencil/offset.hpp"

namespace modegrid::fourier {

using Complex = std::complex<double>;

/// A small complex matrix on the harmonics of one frequency. Constant stencils give diagonal
/// blocks, which stay diagonal through every operation; 2D blocks need no heap.
class Block {
 public:
  Block() = default;
  Block(int rows, int columns) : Block(rows, columns, false) {}
  static Block diagonal(int size, Complex value = 0);
  static Block identity(int size) { return diagonal(size, 1); }

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  bool is_diagonal() const { return diagonal_; }

  /// The stored values: the diagonal, or all entries row by row.
  std::span<Complex> values() { return {heap_.empty() ? local_.values : heap_.data(), count()}; }
  std::span<const Complex> values() const {
    return {heap_.empty() ? local_.values : heap_.data(), count()};
  }
  Complex operator()(int row, int column) const {
    if (diagonal_) return row == column ? values()[row] : 0;
    return values()[row * columns_ + column];
  }

  Block dense() const;

 private:
  static constexpr std::size_t kLocal = 16;
  /// A union, so that the part beyond `count()` is not cleared for nothing.
  union Local {
    Local() {}  // NOLINT(modernize-use-equals-default): a defaulted one would be deleted
    Complex values[kLocal];  // NOLINT(modernize-avoid-c-arrays)
  };

  Block(int rows, int columns, bool diagonal)
      : rows_(rows), columns_(columns), diagonal_(diagonal) {
    if (count() > kLocal) {
      heap_.resize(count());
    } else {
      std::fill_n(local_.values, count(), 0.0);
    }
  }
  std::size_t count() const { return diagonal_ ? rows_ : rows_ * columns_; }

  int rows_ = 0;
  int columns_ = 0;
  bool diagonal_ = true;
  Local local_;
  std::vector<Complex> heap_;
};

Block operator*(const Block& a, const Block& b);
Block operator*(Complex factor, Block a);
Block operator+(Block a, const Block& b);
Block operator-(Block a, const Block& b);
Block adjoint(const Block& a);
/// The rows and columns in `subset`.
Block restricted(const Block& s, const std::vector<int>& subset);
Block power(const Block& a, int exponent);
double frobenius_norm(const Block& a);
Complex trace(const Block& a);

/// Nothing if a pivot is no larger than `tiny`.
std::optional<Block> inverse(const Block& a, double tiny);
double abs_determinant(const Block& a);

/// D^-1 A D, with powers of two in D that make each row about as large as its column (Parlett and
/// Reinsch, 1969). The rounding of an eigenvalue solve then does not depend on the unknowns' units.
Block balanced(Block a);

std::vector<Complex> eigenvalues(const Block& a);
double spectral_radius(const Block& a);
/// The largest eigenvalue of a Hermitian block.
double hermitian_radius(const Block& a);
/// Rising.
std::vector<double> hermitian_eigenvalues(const Block& a);
/// The lower L of a Hermitian block L L^H. Nothing unless it is positive definite.
std::optional<Block> cholesky(Block a);
/// Whether all eigenvalues of a Hermitian block do. It costs far less than finding them.
bool lies_between(const Block& a, double low, double high);

/// True only if the spectral radius is certainly below `bound`, by r(A) <= |A^k|^(1/k). A few
/// squarings cost far less than the eigenvalues.
bool radius_is_below(const Block& a, double bound);

}  // namespace modegrid::fourier
