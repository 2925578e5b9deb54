#include "modegrid/fourier/lattices/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid::lattices {

Symbol::Symbol(const Lattice& a, const Phases& phi) : columns_(a.columns) {
  Offset wraps;
  Complex phase = 1;
  std::vector<std::size_t> place(a.columns, SIZE_MAX);
  for (const Lattice::Row& row : a.rows) {
    for (const Lattice::Entry& entry : row) {
      if (entry.wraps != std::exchange(wraps, entry.wraps))
        phase = std::polar(1.0, wraps[0] * phi[0] + wraps[1] * phi[1] + wraps[2] * phi[2]);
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
  Vectors result = Vectors::Zero(std::ssize(starts_) - 1, x.cols());
  for (Index row = 0; row < result.rows(); ++row) {
    const auto entries = std::span(entries_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
    if (x.cols() == 1) {
      Complex sum = 0;
      for (const auto& [column, value] : entries) sum += value * x.data()[column];
      result(row, 0) = sum;
    } else {
      for (const auto& [column, value] : entries) result.row(row) += value * x.row(column);
    }
  }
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
