#include "modegrid/fourier/strips/strip_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/memory.hpp"

namespace modegrid::fourier {

namespace {

double magnitude(const Complex& z) { return std::abs(z.real()) + std::abs(z.imag()); }

}  // namespace

StripStencil::StripStencil(const PeriodicStencil& a, const StripLayout& rows,
                           const Offset& row_factor, const StripLayout& columns,
                           const Offset& column_factor) {
  std::map<Offset, int> known;
  for (int row = 0; row < rows.size(); ++row) {
    const Offset point = rows.point(row) * row_factor;
    const auto start = std::ssize(entries_);
    for (const auto& [offset, value] : a.at(point)) {
      const Offset target = point + offset;
      if (target % column_factor != Offset{} || !columns.contains(target / column_factor)) continue;
      const auto [entry, is_new] = known.try_emplace(offset, static_cast<int>(offsets_.size()));
      if (is_new) offsets_.push_back(offset);
      entries_.push_back({columns.index(target / column_factor), entry->second, value});
    }
    std::ranges::stable_sort(entries_.begin() + start, entries_.end(), {}, &Entry::column);
    row_ends_.push_back(static_cast<int>(entries_.size()));
  }
  const int count = rows.cell[kComponentAxis];
  if (count == 1 || row_factor != column_factor) return;
  std::vector<double> largest(Index{count} * count);
  for (int row = 0, k = 0; row < rows.size(); ++row) {
    for (; k < row_ends_[row]; ++k) {
      double& size = largest[rows.point(row)[kComponentAxis] * count +
                             columns.point(entries_[k].column)[kComponentAxis]];
      size = std::max(size, std::abs(entries_[k].value));
    }
  }
  std::vector<Magnitude> blocks;
  for (int k = 0; k < count * count; ++k) blocks.push_back({k / count, k % count, largest[k]});
  const Equilibration units(count, blocks);
  for (int i = 0; i < columns.size(); ++i)
    units_.push_back(units.columns[columns.point(i)[kComponentAxis]]);
}

StripMatrix::StripMatrix(const StripStencil& stencil, const Frequency& theta)
    : units_(stencil.units_) {
  std::vector<Complex> phases;
  for (const Offset& o : stencil.offsets_)
    phases.push_back(std::polar(1.0, theta[0] * o[0] + theta[1] * o[1] + theta[2] * o[2]));
  int next = 0;
  for (const int end : stencil.row_ends_) {
    for (const int start = next; next < end; ++next) {
      const auto& entry = stencil.entries_[next];
      if (next == start || entry.column != columns_.back()) {
        columns_.push_back(entry.column);
        values_.emplace_back();
      }
      values_.back() += entry.value * phases[entry.offset];
    }
    row_ends_.push_back(static_cast<int>(columns_.size()));
  }
}

void StripMatrix::add_product(double factor, const StripVector& x, StripVector& y) const {
  for (int row = 0, k = 0; row < rows(); ++row) {
    Complex sum = 0;
    for (; k < row_ends_[row]; ++k) sum += values_[k] * x[columns_[k]];
    y[row] += factor * sum;
  }
}

void StripMatrix::tie_down(int row) {
  const int start = row == 0 ? 0 : row_ends_[row - 1];
  double size = 0;
  for (int k = start; k < row_ends_[row]; ++k)
    size += std::abs(values_[k]) * unit(columns_[k]) / unit(row);
  for (int k = start; k < row_ends_[row]; ++k)
    values_[k] += columns_[k] == row ? std::copysign(size, values_[k].real()) : 0;
}

std::optional<StripInverse> StripInverse::of(const StripMatrix& a) {
  const int n = a.rows();
  int half = 0;
  std::vector<double> scales(n);
  for (int row = 0, k = 0; row < n; ++row) {
    for (; k < a.row_ends_[row]; ++k) {
      half = std::max(half, std::abs(a.columns_[k] - row));
      scales[row] += magnitude(a.values_[k]) * a.unit(a.columns_[k]);
    }
  }
  // Exchanges can double the width above the diagonal.
  const Index width = 3 * half + 1;
  if (n * width > 10'000'000)
    require_memory(48.0 * n * static_cast<double>(width), "the matrices of the strip");
  std::vector<Complex> band(n * width);
  const auto at = [&](int row, int column) -> Complex& {
    return band[row * width + half + column - row];
  };
  for (int row = 0, k = 0; row < n; ++row) {
    for (; k < a.row_ends_[row]; ++k) at(row, a.columns_[k]) = a.values_[k];
  }

  StripInverse lu;
  for (int k = 0; k < n; ++k) {
    const int last_row = std::min(n - 1, k + half);
    const int last_column = std::min(n - 1, k + 2 * half);
    // Rows are exchanged only where they must be. Otherwise the solves keep each entry's own
    // precision, which matters in eigenvectors that decay over many decades.
    int best = k;
    for (int row = k + 1; row <= last_row; ++row) {
      if (magnitude(at(row, k)) * scales[best] >
          (best == k ? 1e3 : 1) * magnitude(at(best, k)) * scales[row])
        best = row;
    }
    if (!(magnitude(at(best, k)) * a.unit(k) > 1e-13 * scales[best])) return std::nullopt;
    for (int column = k; column <= last_column && best != k; ++column)
      std::swap(at(k, column), at(best, column));
    std::swap(scales[k], scales[best]);

    const Complex reciprocal = 1.0 / at(k, k);
    const std::size_t upper_start = lu.upper_.size();
    for (int column = k + 1; column <= last_column; ++column) {
      if (at(k, column) != 0.0) lu.upper_.emplace_back(column, at(k, column));
    }
    for (int row = k + 1; row <= last_row; ++row) {
      if (at(row, k) == 0.0) continue;
      const Complex multiple = lu.lower_.emplace_back(row, at(row, k) * reciprocal).second;
      for (const auto& [column, value] : std::span(lu.upper_).subspan(upper_start))
        at(row, column) -= multiple * value;
    }
    lu.steps_.push_back({best, reciprocal, lu.lower_.size(), lu.upper_.size()});
  }
  return lu;
}

void StripInverse::solve_in_place(StripVector& x) const {
  for (std::size_t k = 0, entry = 0; k < steps_.size(); ++k) {
    std::swap(x[k], x[steps_[k].exchanged]);
    for (; entry < steps_[k].lower_end; ++entry)
      x[lower_[entry].first] -= lower_[entry].second * x[k];
  }
  for (std::size_t k = steps_.size(); k-- > 0;) {
    Complex value = x[k];
    for (std::size_t entry = k == 0 ? 0 : steps_[k - 1].upper_end; entry < steps_[k].upper_end;
         ++entry)
      value -= upper_[entry].second * x[upper_[entry].first];
    x[k] = value * steps_[k].reciprocal;
  }
}

}  // namespace modegrid::fourier
