#pragma once

#include "modegrid/fourier/symbols/smoother_symbol.hpp"

namespace modegrid::fourier {

/// The error propagation of one cycle on the harmonics that its grids, colours and coefficients
/// couple.
class CycleSymbol {
 public:
  CycleSymbol(const Operator& a, const Method& method);

  const Offset& period() const { return levels_.front().period; }
  /// Nothing where a coarse symbol vanishes.
  std::optional<Block> operator()(const Frequency& theta) const;
  bool skips(const Frequency& theta) const;
  /// The symbol of the second grid's operator.
  Block coarse_symbol(const Frequency& theta) const { return levels_[1].a(harmonics(1, theta)); }
  /// The exact Schur complement on the second grid, divided by that grid's operator.
  std::optional<Block> schur_quotient(const Frequency& theta) const;
  void warn_of_slow_limit(int n, std::vector<std::string>& warnings) const;

 private:
  struct Level {
    Offset period;
    /// Fine points per point of this grid.
    Offset stride;
    int radius = 0;
    Symbol a;
    SmootherSymbol pre;
    std::optional<SmootherSymbol> different_post;
    Symbol restriction;
    Symbol prolongation;
    /// From this grid's harmonics to the next grid's, and back.
    Block sample;
    Block spread;
  };
  /// The symbols of one level at one frequency.
  struct Blocks {
    Block a;
    Block inverse;
    Block pre;
    Block post;
    Block restriction;
    Block prolongation;
  };

  Harmonics harmonics(std::size_t depth, const Frequency& theta) const;
  Block cycle(const std::vector<Blocks>& blocks, std::size_t depth, Cycle kind) const;

  Method method_;
  std::vector<Level> levels_;
};

}  // namespace modegrid::fourier
