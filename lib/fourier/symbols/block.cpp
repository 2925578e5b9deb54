#include "modegrid/fourier/symbols/block.hpp"

#include <cmath>
#include <utility>

namespace modegrid::fourier {
namespace {

/// a += sign * b
Block add(Block a, const Block& b, double sign) {
  if (a.is_diagonal() && !b.is_diagonal()) a = a.dense();
  const auto target = a.values();
  const auto source = b.values();
  const std::size_t step = a.is_diagonal() == b.is_diagonal() ? 1 : a.columns() + 1;
  for (std::size_t i = 0; i < source.size(); ++i) target[i * step] += sign * source[i];
  return a;
}

double squared_norm(const Block& a) {
  double sum = 0;
  for (const Complex& value : a.values())
    sum += value.real() * value.real() + value.imag() * value.imag();
  return sum;
}

double pivot_size(const Complex& value) { return std::abs(value.real()) + std::abs(value.imag()); }

/// Gauss-Jordan elimination with partial pivoting, in place. Returns |det|, or nothing.
std::optional<double> invert(Block& a, double tiny) {
  const int n = a.rows();
  const auto m = a.values();
  double determinant = 1;
  if (a.is_diagonal()) {
    for (Complex& value : m) {
      if (!(pivot_size(value) > tiny)) return std::nullopt;
      const double square = value.real() * value.real() + value.imag() * value.imag();
      determinant *= square;
      value = std::conj(value) / square;
    }
    return std::sqrt(determinant);
  }
  std::vector<int> swapped(n);
  std::vector<int> nonzero;
  nonzero.reserve(n);
  for (int k = 0; k < n; ++k) {
    int& best = swapped[k];
    best = k;
    for (int i = k + 1; i < n; ++i) {
      if (pivot_size(m[i * n + k]) > pivot_size(m[best * n + k])) best = i;
    }
    if (!(pivot_size(m[best * n + k]) > tiny)) return std::nullopt;
    for (int j = 0; j < n && best != k; ++j) std::swap(m[k * n + j], m[best * n + j]);
    const Complex pivot = std::exchange(m[k * n + k], 1);
    const double square = pivot.real() * pivot.real() + pivot.imag() * pivot.imag();
    determinant *= std::sqrt(square);
    const Complex reciprocal = std::conj(pivot) / square;
    nonzero.clear();
    for (int j = 0; j < n; ++j) {
      if (m[k * n + j] == 0.0) continue;
      m[k * n + j] *= reciprocal;
      nonzero.push_back(j);
    }
    for (int i = 0; i < n; ++i) {
      if (i == k || m[i * n + k] == 0.0) continue;
      const Complex multiple = std::exchange(m[i * n + k], 0);
      for (const int j : nonzero) m[i * n + j] -= multiple * m[k * n + j];
    }
  }
  for (int k = n - 1; k >= 0; --k) {
    for (int i = 0; i < n && swapped[k] != k; ++i) std::swap(m[i * n + k], m[i * n + swapped[k]]);
  }
  return determinant;
}

/// c += a b for larger blocks, which colours leave mostly empty on both sides.
void multiply_sparse(const Complex* a, const Complex* b, Complex* __restrict c, int rows, int inner,
                     int columns) {
  // With a value z and i z at hand, a complex product is two real multiples of a pair.
  struct Entry {
    std::array<double, 2> value;
    std::array<double, 2> turned;
    Index position;
  };
  thread_local std::vector<Entry> row;
  row.resize(columns);
  Entry* const entries = row.data();
  for (Index k = 0; k < inner; ++k) {
    int count = 0;
    for (int j = 0; j < columns; ++j) {
      const Complex z = b[k * columns + j];
      if (z != 0.0) entries[count++] = {{z.real(), z.imag()}, {-z.imag(), z.real()}, Index{2} * j};
    }
    for (Index i = 0; i < rows; ++i) {
      const double real = a[i * inner + k].real();
      const double imaginary = a[i * inner + k].imag();
      if (real == 0 && imaginary == 0) continue;
      auto* const out = reinterpret_cast<double*>(c + i * columns);
      for (const Entry& entry : std::span(entries, count)) {
        std::array<double, 2> sum{};
        for (int part = 0; part < 2; ++part)
          sum[part] = out[entry.position + part] + real * entry.value[part] +
                      imaginary * entry.turned[part];
        std::ranges::copy(sum, out + entry.position);
      }
    }
  }
}

/// c += a b. A fixed `Columns` lets the compiler keep a row of c in registers.
template <int Columns>
void multiply(const Complex* a, const Complex* b, Complex* __restrict c, int rows, int inner,
              int /*columns*/) {
  constexpr Index columns = Columns;
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < inner; ++k) {
      const Complex left = a[i * inner + k];
      if (left == 0.0) continue;
#pragma GCC unroll 8
      for (Index j = 0; j < columns; ++j) c[i * columns + j] += left * b[k * columns + j];
    }
  }
}

}  // namespace

Block Block::diagonal(int size, Complex value) {
  Block block(size, size, true);
  std::ranges::fill(block.values(), value);
  return block;
}

Block Block::dense() const { return diagonal_ ? Block(rows_, columns_) + *this : *this; }

Block operator*(const Block& a, const Block& b) {
  if (a.is_diagonal() || b.is_diagonal()) {
    const bool scale_rows = a.is_diagonal();
    Block product = scale_rows ? b : a;
    const auto factors = scale_rows ? a.values() : b.values();
    const int width = product.is_diagonal() ? 1 : product.columns();
    Complex* entry = product.values().data();
    for (int i = 0; i < product.rows(); ++i) {
      for (int j = 0; j < width; ++j) *entry++ *= factors[scale_rows ? i : j];
    }
    return product;
  }
  Block product(a.rows(), b.columns());
  const auto kernel =
      b.columns() == 4 ? multiply<4> : (b.columns() == 8 ? multiply<8> : multiply_sparse);
  kernel(a.values().data(), b.values().data(), product.values().data(), a.rows(), a.columns(),
         b.columns());
  return product;
}

Block operator*(Complex factor, Block a) {
  for (Complex& value : a.values()) value *= factor;
  return a;
}

Block operator+(Block a, const Block& b) { return add(std::move(a), b, 1); }
Block operator-(Block a, const Block& b) { return add(std::move(a), b, -1); }

Block adjoint(const Block& a) {
  Block result = a.is_diagonal() ? a : Block(a.columns(), a.rows());
  const int width = a.is_diagonal() ? 1 : a.columns();
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < width; ++j)
      result.values()[j * a.rows() + i] = std::conj(a.values()[i * width + j]);
  }
  return result;
}

Block restricted(const Block& s, const std::vector<int>& subset) {
  const int size = static_cast<int>(subset.size());
  Block part = s.is_diagonal() ? Block::diagonal(size) : Block(size, size);
  Complex* entry = part.values().data();
  for (const int i : subset) {
    if (s.is_diagonal()) {
      *entry++ = s(i, i);
    } else {
      for (const int j : subset) *entry++ = s(i, j);
    }
  }
  return part;
}

Block power(const Block& a, int exponent) {
  if (exponent <= 1) return exponent == 1 ? a : Block::identity(a.rows());
  const Block half = power(a, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * a;
}

double frobenius_norm(const Block& a) { return std::sqrt(squared_norm(a)); }

Complex trace(const Block& a) {
  Complex sum = 0;
  for (int i = 0; i < a.rows(); ++i) sum += a(i, i);
  return sum;
}

std::optional<Block> inverse(const Block& a, double tiny) {
  std::optional<Block> result = a;
  if (!invert(*result, tiny)) result.reset();
  return result;
}

double abs_determinant(const Block& a) {
  Block work = a;
  return invert(work, 0).value_or(0);
}

bool radius_is_below(const Block& a, double bound) {
  if (!(bound > 0)) return false;
  // The margin keeps a block that ties with the bound from being ruled out by rounding.
  constexpr double kBelowOne = 1 - 1e-10;
  constexpr int kMaxSquarings = 8;
  if (squared_norm(a) < kBelowOne * bound * bound) return true;
  Block scaled = 1 / bound * a;
  for (int squarings = 0; squarings < kMaxSquarings; ++squarings) {
    scaled = scaled * scaled;
    if (squared_norm(scaled) < kBelowOne) return true;
    if (pivot_size(trace(scaled)) > 2 * a.rows()) return false;
  }
  return false;
}

Block balanced(Block a) {
  constexpr int kMostPasses = 60;
  const Index n = a.rows();
  const auto m = a.values();
  bool has_changed = !a.is_diagonal();
  for (int pass = 0; has_changed && pass < kMostPasses; ++pass) {
    has_changed = false;
    // A row or a column without couplings gives no measure, so it counts as this.
    double floor = 0;
    for (Index i = 0; i < n; ++i) floor = std::max(floor, 1e-3 * pivot_size(m[i * n + i]));
    for (Index i = 0; i < n; ++i) {
      double row = floor;
      double column = floor;
      for (Index j = 0; j < n; ++j) {
        row += j == i ? 0 : pivot_size(m[i * n + j]);
        column += j == i ? 0 : pivot_size(m[j * n + i]);
      }
      if (!std::isnormal(row / column) || std::abs(std::ilogb(row / column)) < 4) continue;
      const double factor = std::ldexp(1.0, std::ilogb(row / column) / 2);
      for (Index j = 0; j < n; ++j) {
        m[i * n + j] /= factor;
        m[j * n + i] *= factor;
      }
      has_changed = true;
    }
  }
  return a;
}

}  // namespace modegrid::fourier
