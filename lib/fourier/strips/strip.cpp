// Across a strip, eigenvectors can decay over many decades. A dense eigensolver would lose their
// small entries, and with them the eigenvalue; the power method keeps each entry's own precision.
#include "modegrid/fourier/strips/strip.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <set>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/fourier/frequency_search.hpp"
#include "modegrid/fourier/strips/strip_cycle.hpp"

namespace modegrid::fourier {

namespace {

/// The power method at one frequency, which can be taken further as needed.
class PowerMethod {
 public:
  PowerMethod(const Offset& sample, const Frequency& frequency) : index(sample), theta(frequency) {}

  /// Doubles the steps so far. The estimate is the mean reduction over the new ones.
  void advance(const StripCycle& cycle, double tolerance, int most_steps) {
    constexpr int kFirstSteps = 12;
    const auto apply = cycle.at(theta);
    if (!apply) {
      singular = done = true;
      return;
    }
    if (steps_ == 0) {
      // Any start without structure will do, and a fixed one makes the result repeatable.
      for (int i = 0; i < cycle.layout().size(); ++i)
        vector_.push_back(std::polar(1.5 + std::sin(i * (i + 2.0)), i * (i + 1.0)));
      run(apply, kFirstSteps);
    }
    const double before = std::exchange(estimate, done ? estimate : run(apply, steps_));
    // A wave that must first cross the strip can hold a steady rate that is not the last.
    const bool has_crossed = steps_ >= 8 * cycle.layout().count;
    // What is only rounding never settles.
    done = done || steps_ >= most_steps || (before > 0 && std::max(estimate, before) < 1e-12) ||
           (has_crossed && std::abs(estimate - before) <= tolerance * estimate);
  }

  /// What the estimate may still rise to, if the start held little of the slowest mode.
  double ceiling() const { return done ? estimate : estimate * (1 + 4.0 / steps_); }

  Offset index;
  Frequency theta;
  double estimate = 0;
  bool done = false;
  bool singular = false;

 private:
  double run(const std::function<void(StripVector&)>& apply, int count) {
    double logarithm = 0;
    for (int step = 0; step < count; ++step) {
      apply(vector_);
      double square = 0;
      for (const Complex& z : vector_) square += z.real() * z.real() + z.imag() * z.imag();
      if (!std::isfinite(square)) throw Breakdown("the cycle overflows on the strip");
      if (square < 1e-200) {
        done = true;
        return 0;
      }
      const double scale = 1 / std::sqrt(square);
      // Entries that small would slow the arithmetic down, as subnormal numbers.
      for (Complex& z : vector_)
        z = std::abs(z.real()) + std::abs(z.imag()) < 1e-250 ? 0 : z * scale;
      logarithm -= std::log(scale);
    }
    steps_ += count;
    return std::exp(logarithm / count);
  }

  StripVector vector_;
  int steps_ = 0;
};

}  // namespace

StripFactor strip_factor(const Strip& strip, const Method& method, const Sampling& sampling,
                         Effort effort) {
  const StripCycle cycle(strip, method);
  const int dim = strip.finest.matrix.grid().dim;
  const int across = cycle.layout().count;
  const bool quick = effort == Effort::quick;
  const double tolerance = quick ? 1e-3 : 1e-7;
  // No wave has time to cross a very wide strip, or the work would grow with the square of its
  // width.
  const int most_steps = std::min(quick ? std::max(300, 8 * across) : std::max(12'000, 16 * across),
                                  std::max(1000, 20'000'000 / across));

  Sampling along = sampling;
  along.n_per_axis[strip.axis] = 2;
  require_manageable(cycle.layout().cell);
  const FrequencyGrid grid(dim, cycle.layout().cell, along);
  Offset box = grid.box();
  box[strip.axis] = 1;

  std::vector<PowerMethod> methods;
  std::set<Offset> seen;
  std::vector<std::size_t> batch;
  const auto include = [&](const Offset& index) {
    if (!seen.insert(index).second) return;
    // A real stencil gives -theta the conjugate matrices.
    if (sampling.shift == 0) seen.insert(-index % box);
    if (sampling.shift == 0.5) seen.insert((-index - kUnitBox) % box);
    Frequency theta = grid.frequency(index);
    theta[strip.axis] = 0;
    batch.push_back(methods.size());
    methods.emplace_back(index, theta);
  };
  const int thinning = quick && volume(box) > 128 ? (reach(box) + 7) / 8 / (dim == 2 ? 8 : 1) : 1;
  for_each_point(box, [&](const Offset& index) {
    if (index % Offset::cube(3, thinning) == Offset{}) include(index);
  });

  // Always take further the frequency that could end highest, until that one is done.
  while (true) {
    parallel_for(std::ssize(batch), [&](Index i, int thread) {
      if (thread == 0)
        report_or_stop(sampling.progress,
                       fmt::format("the strip across {}: frequency {} of {}", "xyz"[strip.axis],
                                   batch[i] + 1, methods.size()));
      methods[batch[i]].advance(cycle, tolerance, most_steps);
    });
    const auto top = std::ranges::max_element(methods, {}, &PowerMethod::ceiling);

    const StripFactor result{top->estimate, top->theta,
                             std::ranges::count_if(methods, &PowerMethod::singular)};
    batch.assign(top->done ? 0 : 1, top - methods.begin());
    const Offset around = std::ranges::max_element(methods, {}, &PowerMethod::estimate)->index;
    for (int axis = 0; axis < dim && thinning > 1; ++axis) {
      for (const int step : {-1, 1}) include((around + Offset::along(axis, step)) % box);
    }
    if (!batch.empty()) continue;
    if (result.skipped == std::ssize(methods))
      throw Breakdown("the coarse operator is singular at every sampled frequency");
    return result;
  }
}

}  // namespace modegrid::fourier
