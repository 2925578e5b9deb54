/// Maxima of functions of the frequency: over the samples, and over all real frequencies.
#pragma once

#include "modegrid/fourier/symbols/symbol.hpp"

namespace modegrid::fourier {

/// The sampled frequencies that are not harmonics of each other.
class FrequencyGrid {
 public:
  /// What the rows of a block stand for.
  enum class Basis { harmonics, cells };

  FrequencyGrid(int dim, const Offset& period, const Sampling& sampling);

  int dim() const { return dim_; }
  const Progress& progress() const { return progress_; }
  const Offset& box() const { return box_; }
  const std::vector<Frequency>& only() const { return only_; }
  /// About how many frequencies a search visits.
  Index orbits() const {
    return only_.empty() ? volume(box_) / std::max<Index>(1, std::ssize(symmetries_))
                         : std::ssize(only_);
  }
  double step(int axis) const { return 2 * kPi / (box_[axis] * period_[axis]); }
  bool is_worth_threads() const {
    return volume(box_) * volume(period_) * volume(period_) > 20'000;
  }
  /// The harmonic of sample `index` that is nearest to zero.
  Frequency frequency(const Offset& index) const;

  /// Finds the reflections and swaps of axes that leave the spectrum of `block` unchanged. The
  /// symbol is analytic, so agreement at generic frequencies means agreement everywhere.
  /// `coarsening` must be equal on two axes for them to swap.
  void find_symmetries(const std::function<std::optional<Block>(const Frequency&)>& block,
                       const Offset& coarsening, Basis basis = Basis::harmonics);
  /// The size of the sample's orbit under the symmetries if it is the first of it; otherwise 0.
  int multiplicity(const Offset& index) const;

 private:
  struct Symmetry {
    Offset axis;
    Offset sign;

    friend auto operator<=>(const Symmetry&,
                            const Symmetry&) = default;  // NOLINT(modernize-use-nullptr)
  };

  /// Adds the symmetry, and all its products with those that are known.
  void add_symmetry(const Symmetry& generator);
  int dim_;
  Offset period_;
  Offset box_ = kUnitBox;
  double shift_;
  Progress progress_;
  std::vector<Frequency> only_;
  std::vector<Symmetry> symmetries_;
};

/// A running maximum, and where it was found.
struct Peak {
  double value = -1;
  Frequency theta{};

  /// Ties go to the larger frequency, so that the order of the offers does not matter.
  void offer(double candidate, const Frequency& where) {
    if (candidate > value || (candidate == value && where > theta)) *this = {candidate, where};
  }
};

/// Several maxima, and a count, gathered in one pass over the frequencies.
struct Tally {
  std::array<Peak, 4> peaks;
  Index count = 0;
};

/// Calls `visit(theta, multiplicity, tally)` once for each orbit, on all threads. A thin first pass
/// raises the peaks early, so that norm bounds rule out most of the rest.
Tally tally_frequencies(const FrequencyGrid& grid,
                        const std::function<void(const Frequency&, int, Tally&)>& visit);

/// The supremum of `function`, by local searches from `known` and from the best local maxima on a
/// grid of bounded size.
Peak supremum(const std::function<double(const Frequency&)>& function, int dim,
              const Offset& period, const Peak& known);

}  // namespace modegrid::fourier
