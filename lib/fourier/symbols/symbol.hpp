/// The matrix of a periodic stencil on the harmonics of one frequency.
#pragma once

#include <numbers>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/fourier/symbols/block.hpp"

namespace modegrid::fourier {

inline constexpr double kPi = std::numbers::pi;
/// A symbol vanishes when it is this small relative to its stencil.
inline constexpr double kVanishing = 1e-13;

/// The frequencies theta + 2 pi k / period for k in the box `period`, numbered by `flatten`.
/// On the component axis, k names an unknown of a system. These are never mixed, so their units may
/// differ by any factor.
class Harmonics {
 public:
  /// `radius` bounds the offsets of the stencils that will be evaluated.
  Harmonics(const Frequency& theta, const Offset& period, int radius);

  int size() const { return static_cast<int>(volume(period_)); }
  const Offset& period() const { return period_; }
  /// Harmonic `k`, with each component in (-pi, pi].
  Frequency frequency(const Offset& k) const;
  /// exp(i offset theta_k) - 1 along one axis. Leaving out the 1 keeps small symbols accurate.
  Complex phase_change(int axis, int k, int offset) const {
    return changes_[centres_[axis] + k * widths_[axis] + offset];
  }

 private:
  Frequency theta_;
  Offset period_;
  Offset centres_;
  Offset widths_;
  std::vector<Complex> changes_;
};

/// The blocks are too large to be formed and multiplied.
class BlocksTooLarge : public Error {
 public:
  using Error::Error;
};

/// Throws that for such a period.
void require_manageable(const Offset& period);

/// A stencil prepared for evaluation on harmonics of a fixed period, which its own must divide.
class Symbol {
 public:
  Symbol() = default;
  Symbol(const PeriodicStencil& stencil, const Offset& period);

  Block operator()(const Harmonics& harmonics) const;
  /// Nothing where the symbol vanishes.
  std::optional<Block> invert(const Block& value) const;
  /// In units of the equations and the unknowns in which the stencil's largest row sums to 1.
  Block in_own_units(const Block& value) const;
  /// Throws `Breakdown`, naming `what`, where the symbol vanishes.
  Block inverse_at(const Harmonics& harmonics, const char* what) const;

 private:
  void add_modes(const PeriodicStencil& block, int row, int column, const Offset& period);

  /// One Fourier mode of the coefficients: a constant stencil that moves harmonic k to target[k].
  struct Mode {
    /// -1 for the harmonics of the unknowns that it does not act on.
    std::vector<int> target;
    Complex sum;
  };
  /// The modes that have an entry at one offset, with their values there.
  struct Term {
    Offset offset;
    std::vector<std::pair<std::size_t, Complex>> entries;
  };
  std::vector<Term> terms_;
  std::vector<Mode> modes_;
  std::vector<Offset> harmonics_;
  bool diagonal_ = true;
  double scale_ = 0;
  /// For a system, the factors of each equation and unknown, as diagonal blocks.
  std::optional<std::array<Block, 2>> units_;
};

std::string to_text(const Frequency& theta, int dim);

/// The operator's dimension. Throws unless all of it is finite.
int checked_dim(const Operator& a);

}  // namespace modegrid::fourier
