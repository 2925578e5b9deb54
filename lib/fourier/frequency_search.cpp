#include "modegrid/fourier/frequency_search.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/parallel.hpp"

namespace modegrid::fourier {
namespace {

/// Ties each harmonic to its frequency, as roughness does.
Block weight_of(const Harmonics& harmonics) {
  Block weight = Block::diagonal(harmonics.size());
  for_each_point(harmonics.period(), [&](const Offset& k) {
    const Frequency theta = harmonics.frequency(k);
    weight.values()[flatten(k, harmonics.period())] =
        4 + std::cos(theta[0]) + std::cos(theta[1]) + std::cos(theta[2]);
  });
  return weight;
}

/// Numbers that are equal for blocks that differ by a reordering of the rows and a conjugation.
std::array<double, 5> fingerprint(const Block& block, const Block& weight) {
  const Block weighted = weight * block;
  // No product of two full blocks is formed, since that would cost more than the symbol did.
  Complex trace_of_square = 0;
  double loops = 0;
  for (int i = 0; i < block.rows(); ++i) {
    for (int j = block.is_diagonal() ? i : 0; j < (block.is_diagonal() ? i + 1 : block.rows());
         ++j) {
      const Complex loop = weighted(i, j) * weighted(j, i);
      trace_of_square += loop;
      loops += std::sqrt(std::norm(loop));
    }
  }
  // The last three do not depend on the units of a system's unknowns, and are judged apart.
  loops = std::sqrt(loops);
  return {frobenius_norm(weighted), frobenius_norm(weighted * weight) / 8, loops,
          std::abs(trace(weighted)), loops > 0 ? std::abs(trace_of_square) / loops : 0};
}

void merge(Tally& total, const Tally& part) {
  for (std::size_t i = 0; i < total.peaks.size(); ++i)
    total.peaks[i].offer(part.peaks[i].value, part.peaks[i].theta);
  total.count += part.count;
}

/// Pattern search. Halving the step keeps it on the edges of the rough region, where the function
/// jumps; repeating the last moves carries it along narrow ridges.
Peak climb(const std::function<double(const Frequency&)>& function, int dim, Peak peak,
           double step) {
  constexpr int kMaxRounds = 3000;
  Frequency drift{};
  for (int round = 0; round < kMaxRounds && step > 1e-9; ++round) {
    const Peak start = peak;
    const auto try_point = [&](const Frequency& theta) {
      const double value = function(theta);
      if (value > peak.value + 1e-15) peak = {value, theta};
    };
    for_each_point(Offset::cube(dim, 3), [&](const Offset& direction) {
      Frequency theta = start.theta;
      for (int axis = 0; axis < dim; ++axis)
        theta[axis] += drift[axis] + step * (direction[axis] - 1);
      try_point(theta);
    });
    if (peak.value == start.value && drift == Frequency{}) step /= 2;
    for (int axis = 0; axis < dim; ++axis) drift[axis] = peak.theta[axis] - start.theta[axis];
  }
  return peak;
}

}  // namespace

FrequencyGrid::FrequencyGrid(int dim, const Offset& period, const Sampling& sampling)
    : dim_(dim),
      period_(period),
      shift_(sampling.shift),
      progress_(sampling.progress),
      only_(sampling.only) {
  constexpr double kMaxFrequencies = 1e10;
  if (!std::isfinite(sampling.shift)) throw Error("the shift of the frequencies must be finite");
  double count = 1;
  for (int axis = 0; axis < dim; ++axis) {
    const int n = sampling.n_per_axis[axis] > 0 ? sampling.n_per_axis[axis] : sampling.n;
    if (n < 2) throw Error("the analysis needs n of at least 2");
    count *= n;
    box_[axis] = (n - 1) / period[axis] + 1;
  }
  if (count > kMaxFrequencies)
    throw Error(fmt::format("n = {} in {}D is past the limit of {:g} frequencies", sampling.n, dim,
                            kMaxFrequencies));
  shift_ -= std::floor(shift_);
}

Frequency FrequencyGrid::frequency(const Offset& index) const {
  Frequency theta{};
  for (int axis = 0; axis < dim_; ++axis) {
    const double steps = index[axis] + shift_;
    theta[axis] = step(axis) * (2 * steps > box_[axis] ? steps - box_[axis] : steps);
  }
  return theta;
}

void FrequencyGrid::find_symmetries(
    const std::function<std::optional<Block>(const Frequency&)>& block, const Offset& coarsening,
    Basis basis) {
  if (!only_.empty()) return;
  constexpr std::array<Frequency, 2> kGeneric{
      {{0.3719, 0.2113, 0.5407}, {-0.1531, 0.6277, 0.2833}}};
  const auto print_at = [&](Frequency theta) {
    for (int axis = dim_; axis < 3; ++axis) theta[axis] = 0;
    const auto value = block(theta);
    if (!value) return std::array<double, 5>{NAN};
    return fingerprint(*value, basis == Basis::cells ? Block::identity(value->rows())
                                                     : weight_of({theta, period_, 0}));
  };
  const std::array reference{print_at(kGeneric[0]), print_at(kGeneric[1])};
  const auto holds = [&](const Symmetry& s) {
    for (std::size_t i = 0; i < kGeneric.size(); ++i) {
      const Frequency& theta = kGeneric[i];
      const auto image = print_at({s.sign[0] * theta[s.axis[0]], s.sign[1] * theta[s.axis[1]],
                                   s.sign[2] * theta[s.axis[2]]});
      for (std::size_t k = 0; k < image.size(); ++k) {
        if (!(std::abs(image[k] - reference[i][k]) <= 1e-13 * reference[i][k < 2 ? 0 : 2]))
          return false;
      }
    }
    return true;
  };
  symmetries_ = {{{0, 1, 2, 3}, kUnitBox}};
  const bool grid_reflects = shift_ == 0 || shift_ == 0.5;
  Offset axes{0, 1, 2, 3};
  do {
    const auto permuted = [&](const Offset& o) {
      return Offset{o[axes[0]], o[axes[1]], o[axes[2]], o[3]};
    };
    if (permuted(period_) != period_ || permuted(box_) != box_ ||
        permuted(coarsening) != coarsening)
      continue;
    for_each_point(Offset::cube(dim_, grid_reflects ? 2 : 1), [&](const Offset& flips) {
      const Symmetry candidate{axes, kUnitBox - flips - flips};
      if (std::ranges::count(symmetries_, candidate) == 0 && holds(candidate))
        add_symmetry(candidate);
    });
  } while (std::next_permutation(&axes[0], &axes[dim_]));
}

void FrequencyGrid::add_symmetry(const Symmetry& generator) {
  std::vector<Symmetry> generators = symmetries_;
  generators.push_back(generator);
  for (std::size_t known = 0; known < symmetries_.size(); ++known) {
    for (const Symmetry& next : generators) {
      Symmetry product;
      for (int k = 0; k < kAxes; ++k) {
        product.axis[k] = symmetries_[known].axis[next.axis[k]];
        product.sign[k] = next.sign[k] * symmetries_[known].sign[next.axis[k]];
      }
      if (std::ranges::count(symmetries_, product) == 0) symmetries_.push_back(product);
    }
  }
}

int FrequencyGrid::multiplicity(const Offset& index) const {
  int fixed = 0;
  for (const Symmetry& symmetry : symmetries_) {
    Offset image;
    for (int axis = 0; axis < dim_; ++axis) {
      const int k = index[symmetry.axis[axis]];
      const int mirrored = shift_ > 0 ? box_[axis] - 1 - k : (k == 0 ? 0 : box_[axis] - k);
      image[axis] = symmetry.sign[axis] > 0 ? k : mirrored;
    }
    if (image < index) return 0;
    if (image == index) ++fixed;
  }
  return fixed == 0 ? 1 : static_cast<int>(symmetries_.size()) / fixed;
}

Tally tally_frequencies(const FrequencyGrid& grid,
                        const std::function<void(const Frequency&, int, Tally&)>& visit) {
  const Offset& box = grid.box();
  const int thinning = reach(box) >= 16 ? reach(box) / 8 : 1;
  Tally total;
  for (const Frequency& theta : grid.only()) visit(theta, 1, total);
  if (!grid.only().empty()) return total;
  for (const bool thin_pass : {true, false}) {
    Tally seed = total;
    seed.count = 0;
    std::vector<Tally> parts(thread_count(), seed);
    const auto visit_line = [&](Index line, int thread) {
      if (thread == 0 && grid.progress())
        report_or_stop(grid.progress(),
                       fmt::format("frequencies, pass {} of 2: {}%", thin_pass ? 1 : 2,
                                   100 * line / box[1] / box[2]));
      Offset index = unflatten(line, {1, box[1], box[2], 1});
      const bool thin_line = index[1] % thinning == 0 && index[2] % thinning == 0;
      for (; index[0] < box[0] && (thin_line || !thin_pass); ++index[0]) {
        if ((thin_line && index[0] % thinning == 0) != thin_pass) continue;
        if (const int weight = grid.multiplicity(index); weight > 0)
          visit(grid.frequency(index), weight, parts[thread]);
      }
    };
    const Index lines = Index{box[1]} * box[2];
    if (grid.is_worth_threads()) parallel_for(lines, visit_line);
    for (Index line = 0; line < lines && !grid.is_worth_threads(); ++line) visit_line(line, 0);
    for (const Tally& part : parts) merge(total, part);
  }
  return total;
}

Peak supremum(const std::function<double(const Frequency&)>& function, int dim,
              const Offset& period, const Peak& known) {
  constexpr std::size_t kStarts = 12;
  // 48 and 96 put samples on the edges of the rough region for coarsening by 2, 3 and 4.
  const FrequencyGrid grid(dim, period, {.n = dim == 3 ? 48 : 96});
  const Offset& box = grid.box();
  std::vector<double> values(volume(box));
  parallel_for(volume(box),
               [&](Index i, int) { values[i] = function(grid.frequency(unflatten(i, box))); });

  std::vector<Peak> starts;
  for_each_point(box, [&](const Offset& index) {
    const double value = values[flatten(index, box)];
    bool highest = true;
    for_each_point(Offset::cube(dim, 3), [&](const Offset& near) {
      highest =
          highest &&
          values[flatten((index + near - Offset::cube(dim, 2) + kUnitBox) % box, box)] <= value;
    });
    if (highest) starts.push_back({value, grid.frequency(index)});
  });
  std::ranges::stable_sort(starts, std::greater{}, &Peak::value);
  // Equal values are mirror images of each other.
  starts.erase(std::unique(starts.begin(), starts.end(),
                           [](const Peak& a, const Peak& b) { return a.value - b.value < 1e-13; }),
               starts.end());
  starts.resize(std::min(starts.size(), kStarts));
  starts.push_back(known);

  parallel_for(std::ssize(starts), [&](Index i, int) {
    starts[i] = climb(function, dim, starts[i], grid.step(0) / 2);
  });
  return std::ranges::max(starts, {}, &Peak::value);
}

}  // namespace modegrid::fourier
