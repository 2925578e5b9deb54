#include "modegrid/fourier/lattices/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid::lattices {

namespace {

using Entries = std::span<const std::pair<int, Complex>>;

/// The sum of the entries times their rows of x, for `Count` columns. The sums for the real and the
/// imaginary factors stay apart, in registers, so that the loop needs no shuffles.
template <int Count>
[[gnu::always_inline]] inline void sum_columns(Entries entries, const Complex* x, Index stride,
                                               Complex* out) {
  std::array<double, std::size_t{2} * Count> real{};
  std::array<double, std::size_t{2} * Count> imaginary{};
  for (const auto& [column, value] : entries) {
    const auto* parts = reinterpret_cast<const double*>(x + column * stride);
#pragma GCC unroll 16
    for (int k = 0; k < 2 * Count; ++k) {
      real[k] += value.real() * parts[k];
      imaginary[k] += value.imag() * parts[k];
    }
  }
  for (Index k = 0; k < Count; ++k)
    out[k] = {real[2 * k] - imaginary[2 * k + 1], real[2 * k + 1] + imaginary[2 * k]};
}

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
[[gnu::target_clones("avx2", "default")]]
#endif
void sum_rows(Entries entries, const Complex* x, Index columns, Complex* out) {
  Index k = 0;
  for (; k + 8 <= columns; k += 8) sum_columns<8>(entries, x + k, columns, out + k);
  for (; k + 4 <= columns; k += 4) sum_columns<4>(entries, x + k, columns, out + k);
  for (; k < columns; ++k) sum_columns<1>(entries, x + k, columns, out + k);
}

}  // namespace

Symbol::Symbol(const Lattice& a, const Phases& phi) : columns_(a.columns) {
  // A phase is the product of one for each axis, which are few.
  constexpr int kNear = 4;
  std::array<std::array<Complex, 2 * kNear + 1>, 3> near{};
  const auto along = [&](int axis, int turns) {
    if (std::abs(turns) > kNear) return std::polar(1.0, turns * phi[axis]);
    Complex& known = near[axis][turns + kNear];
    return known != 0.0 ? known : known = std::polar(1.0, turns * phi[axis]);
  };
  Offset wraps;
  Complex phase = 1;
  std::vector<std::size_t> place(a.columns, SIZE_MAX);
  starts_.reserve(a.rows.size() + 1);
  for (const Lattice::Row& row : a.rows) {
    for (const Lattice::Entry& entry : row) {
      if (entry.wraps != std::exchange(wraps, entry.wraps))
        phase = along(0, wraps[0]) * along(1, wraps[1]) * along(2, wraps[2]);
      if (place[entry.column] < starts_.back() || place[entry.column] == SIZE_MAX) {
        place[entry.column] = entries_.size();
        entries_.emplace_back(entry.column, 0);
      }
      entries_[place[entry.column]].second += phase * entry.value;
    }
    starts_.push_back(entries_.size());
  }
}

Vectors Symbol::operator*(const Vectors& x) const {
  Vectors result(std::ssize(starts_) - 1, x.cols());
  for (Index row = 0; row < result.rows(); ++row)
    sum_rows(std::span(entries_).subspan(starts_[row], starts_[row + 1] - starts_[row]), x.data(),
             x.cols(), result.data() + row * x.cols());
  return result;
}

Vectors Symbol::dense() const {
  Vectors result = Vectors::Zero(std::ssize(starts_) - 1, columns_);
  for (Index row = 0; row < result.rows(); ++row) {
    for (std::size_t k = starts_[row]; k < starts_[row + 1]; ++k)
      result(row, entries_[k].first) = entries_[k].second;
  }
  return result;
}

fourier::Block as_block(const Vectors& matrix) {
  fourier::Block block(static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()));
  std::copy_n(matrix.data(), matrix.size(), block.values().begin());
  return block;
}

namespace {

/// A column for each harmonic.
fourier::Block waves_on(const Offset& period, const std::array<double, 3>& theta) {
  const Index size = volume(period);
  const double weight = 1 / std::sqrt(period[0] * period[1] * period[2]);
  Vectors waves(size, size);
  for_each_point(period, [&](const Offset& p) {
    const Index row =
        flatten(p * Offset{1, 1, 1}, period) * period[kComponentAxis] + p[kComponentAxis];
    for_each_point(period, [&](const Offset& k) {
      double angle = 0;
      for (int axis = 0; axis < 3; ++axis)
        angle += p[axis] * (theta[axis] + 2 * std::numbers::pi * k[axis] / period[axis]);
      waves(row, flatten(k, period)) =
          std::polar(k[kComponentAxis] == p[kComponentAxis] ? weight : 0, angle);
    });
  });
  return as_block(waves);
}

}  // namespace

Vectors on_cells(const fourier::Block& block, const Offset& period,
                 const std::array<double, 3>& theta) {
  const fourier::Block waves = waves_on(period, theta);
  const fourier::Block matrix = waves * block * adjoint(waves);
  return Vectors::Map(matrix.values().data(), matrix.rows(), matrix.columns());
}

fourier::Block on_harmonics(const fourier::Block& matrix, const Offset& period,
                            const std::array<double, 3>& theta) {
  if (volume(period) == period[kComponentAxis]) return matrix;
  const fourier::Block waves = waves_on(period, theta);
  return adjoint(waves) * matrix * waves;
}

}  // namespace modegrid::lattices
