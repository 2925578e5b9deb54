#include "modegrid/fourier/symbols/symbol.hpp"

#include <cmath>

#include <fmt/core.h>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/error.hpp"

namespace modegrid::fourier {
namespace {

/// (1 + a)(1 + b) - 1
Complex compound(const Complex& a, const Complex& b) { return a + b + a * b; }

double wrapped(double angle) {
  const double result =
      std::abs(angle) <= kPi ? angle : angle - 2 * kPi * std::floor(angle / (2 * kPi) + 0.5);
  return result < -kPi + 1e-12 ? kPi : result;
}

/// exp(-2 pi i k.x / period), exact at quarter turns so that real symbols stay real.
Complex root_of_unity(const Offset& k, const Offset& x, const Offset& period) {
  double turns = 0;
  for (int axis = 0; axis < kAxes; ++axis)
    turns += static_cast<double>(k[axis] * x[axis] % period[axis]) / period[axis];
  const Complex root = std::polar(1.0, -2 * kPi * turns);
  return 4 * turns == std::round(4 * turns)
             ? Complex(std::round(root.real()), std::round(root.imag()))
             : root;
}

/// How one equation of a system holds one unknown.
PeriodicStencil block_of(const PeriodicStencil& system, int row, int column) {
  Offset cell = system.period();
  cell[kComponentAxis] = 1;
  return {
      system.dim(), cell, [&](const Offset& point) {
        Stencil<double> block(system.dim());
        for (const auto& [offset, value] : system.at(point + Offset::along(kComponentAxis, row))) {
          if (row + offset[kComponentAxis] == column) block.add(offset * Offset{1, 1, 1}, value);
        }
        return block;
      }};
}

}  // namespace

Harmonics::Harmonics(const Frequency& theta, const Offset& period, int radius)
    : theta_(theta), period_(period) {
  int total = 0;
  for (int axis = 0; axis < 3; ++axis) {
    widths_[axis] = 2 * radius + 1;
    centres_[axis] = total + radius;
    total += period[axis] * widths_[axis];
  }
  changes_.resize(total);
  for (int axis = 0; axis < 3; ++axis) {
    const double base = theta[axis];
    if (base == 0 && period[axis] == 1) continue;
    for (int k = 0; k < period[axis]; ++k) {
      const double half = base / 2 + kPi * k / period[axis];
      const double sine = std::sin(half);
      const Complex step(-2 * sine * sine, 2 * sine * std::cos(half));
      Complex* centre = &changes_[centres_[axis] + k * widths_[axis]];
      for (int offset = 1; 2 * offset < widths_[axis]; ++offset) {
        centre[offset] = compound(centre[offset - 1], step);
        centre[-offset] = std::conj(centre[offset]);
      }
    }
  }
}

Frequency Harmonics::frequency(const Offset& k) const {
  Frequency result;
  for (int axis = 0; axis < 3; ++axis)
    result[axis] = wrapped(theta_[axis] + 2 * kPi * k[axis] / period_[axis]);
  return result;
}

void require_manageable(const Offset& period) {
  constexpr Index kLimit = 512;
  if (volume(period) > kLimit) {
    throw BlocksTooLarge(
        fmt::format("a harmonic block would be {0} x {0}, past the limit of {1} x {1}; use fewer "
                    "grids, or smaller blocks or periods",
                    volume(period), kLimit));
  }
}

Symbol::Symbol(const PeriodicStencil& stencil, const Offset& period) {
  for_each_point(period, [&](const Offset& k) { harmonics_.push_back(k); });
  const int count = period[kComponentAxis];
  std::vector<Magnitude> sizes;
  for (int k = 0; k < count * count; ++k) {
    const PeriodicStencil block = count == 1 ? stencil : block_of(stencil, k / count, k % count);
    scale_ = block.max_norm();
    if (scale_ == 0) continue;
    sizes.push_back({k / count, k % count, scale_});
    add_modes(block, k / count, k % count, period);
  }
  if (count == 1) return;
  const Equilibration units(count, sizes);
  auto& [rows, columns] = units_.emplace();
  rows = columns = Block::diagonal(static_cast<int>(harmonics_.size()));
  for (std::size_t h = 0; h < harmonics_.size(); ++h) {
    rows.values()[h] = units.rows[harmonics_[h][kComponentAxis]];
    columns.values()[h] = units.columns[harmonics_[h][kComponentAxis]];
  }
  std::vector<double> sums(count);
  for (const auto& [row, column, size] : sizes)
    sums[row] += units.rows[row] * size * units.columns[column];
  scale_ = std::ranges::max(sums);
}

void Symbol::add_modes(const PeriodicStencil& block, int row, int column, const Offset& period) {
  const Offset& cell = block.period();
  for_each_point(cell, [&](const Offset& wave) {
    Stencil<Complex> coefficients;
    for_each_point(cell, [&](const Offset& point) {
      const Complex weight = root_of_unity(wave, point, cell) / static_cast<double>(volume(cell));
      for (const auto& [offset, value] : block.at(point)) coefficients.add(offset, weight * value);
    });
    if (coefficients.empty()) return;
    Mode mode;
    for (const auto& [offset, value] : coefficients) {
      mode.sum += value;
      if (offset == Offset{}) continue;
      auto term = std::ranges::find(terms_, offset, &Term::offset);
      if (term == terms_.end()) term = terms_.insert(term, {offset, {}});
      term->entries.emplace_back(modes_.size(), value);
    }
    if (std::abs(mode.sum) < 1e-15 * scale_) mode.sum = 0;
    const Offset step = wave * (period / cell) + Offset::along(kComponentAxis, row - column);
    for (const Offset& k : harmonics_)
      mode.target.push_back(k[kComponentAxis] == column
                                ? static_cast<int>(flatten((k + step) % period, period))
                                : -1);
    diagonal_ = diagonal_ && step == Offset{};
    modes_.push_back(std::move(mode));
  });
}

Block Symbol::operator()(const Harmonics& harmonics) const {
  const int size = harmonics.size();
  Block block = diagonal_ ? Block::diagonal(size) : Block(size, size);
  const auto values = block.values();
  const auto add = [&](const Mode& mode, int h, const Complex& value) {
    if (mode.target[h] >= 0) values[diagonal_ ? h : mode.target[h] * size + h] += value;
  };
  for (const auto& [offset, entries] : terms_) {
    for (int h = 0; h < size; ++h) {
      const Offset& k = harmonics_[h];
      Complex change = harmonics.phase_change(0, k[0], offset[0]);
#pragma GCC unroll 2
      for (int axis = 1; axis < 3; ++axis) {
        if (offset[axis] != 0)
          change = compound(change, harmonics.phase_change(axis, k[axis], offset[axis]));
      }
      if (diagonal_ && !units_) {
        values[h] += entries[0].second * change;
        continue;
      }
      for (const auto& [mode, value] : entries) add(modes_[mode], h, value * change);
    }
  }
  for (const Mode& mode : modes_) {
    for (int h = 0; h < size; ++h) add(mode, h, mode.sum);
  }
  return block;
}

Block Symbol::in_own_units(const Block& value) const {
  return 1 / scale_ * (units_ ? (*units_)[0] * value * (*units_)[1] : value);
}

std::optional<Block> Symbol::invert(const Block& value) const {
  if (!units_) return inverse(value, kVanishing * scale_);
  const auto& [rows, columns] = *units_;
  const auto scaled = inverse(rows * value * columns, kVanishing * scale_);
  return scaled ? std::optional(columns * *scaled * rows) : std::nullopt;
}

Block Symbol::inverse_at(const Harmonics& harmonics, const char* what) const {
  auto result = invert((*this)(harmonics));
  if (!result) {
    const Frequency theta = harmonics.frequency({});
    throw Breakdown(fmt::format("{} is singular at the frequency {}, or at one of its harmonics",
                                what, to_text(theta, theta[2] == 0 ? 2 : 3)));
  }
  return std::move(*result);
}

std::string to_text(const Frequency& theta, int dim) {
  std::string text;
  for (int axis = 0; axis < dim; ++axis)
    text += fmt::format("{}{:.4g}", axis == 0 ? "(" : ", ", theta[axis] / kPi + 0.0);
  return text + ") pi";
}

int checked_dim(const Operator& a) {
  const int dim = a.stencil.dim();
  if (dim < 1 || dim > 3) throw Error(fmt::format("the dimension must be 1, 2 or 3, not {}", dim));
  if (!(a.h > 0) || !std::isfinite(a.h)) throw Error("the mesh size h must be positive");
  for_each_point(a.stencil.period(), [&](const Offset& point) {
    for (const auto& [offset, value] : a.stencil.at(point)) {
      if (!std::isfinite(value)) throw Error("an entry of the stencil is not finite");
      if ((dim < 2 && offset[1] != 0) || (dim < 3 && offset[2] != 0))
        throw Error(fmt::format("the stencil is {}D, but reaches along a further axis", dim));
    }
  });
  return dim;
}

}  // namespace modegrid::fourier
