#include "modegrid/prediction/minimax.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <mutex>
#include <span>

#include <fmt/format.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::analysis {
namespace {

constexpr double kUnusable = 1e30;
using Point = std::vector<double>;

Parameters with_point(const Minimax& problem, const Point& point, Parameters values = {}) {
  for (std::size_t k = 0; k < point.size(); ++k) values[problem.vary[k].name] = point[k];
  return values;
}

struct Judgement {
  Worst worst{-1, {}};
  std::size_t in_case = 0;
};

/// With `active`, over those frequencies of each case.
Judgement worst_case(const Minimax& problem, const Point& point,
                     const std::vector<Thetas>* active = nullptr, int refinement = 1) {
  Judgement judgement;
  for (std::size_t k = 0; k < problem.cases.size(); ++k) {
    if (active != nullptr && (*active)[k].empty()) continue;
    Worst found = problem.worst(with_point(problem, point, problem.cases[k]),
                                active != nullptr ? (*active)[k] : Thetas(), refinement);
    if (found.value > judgement.worst.value) judgement = {std::move(found), k};
  }
  return judgement;
}

Judgement unless_unusable(const Minimax& problem, const Point& point,
                          const std::vector<Thetas>* active = nullptr) try {
  return worst_case(problem, point, active);
} catch (const Interrupted&) {
  throw;
} catch (const Error&) {
  return {{kUnusable, {}}};
}

class Exchange {
 public:
  Exchange(const Minimax& problem, const Progress& progress)
      : problem_(problem), progress_(progress), active_(problem.cases.size()) {
    for (const Search::Bounds& bounds : problem.vary) box_.push_back({bounds.low, bounds.high});
  }

  /// Returns false if it ended early.
  bool run() try {
    std::vector<Sample> starts = scanned();
    if (best.value >= kUnusable) return true;
    if (box_.size() > 1) {
      // The first descent finds most of the frequencies that the others need.
      descend(std::span(starts).first(1), kRough);
      descend(std::span(starts).subspan(1), kRough);
      std::ranges::stable_sort(starts, {}, &Sample::value);
    }
    std::vector<Sample> rivals{starts[0]};
    for (const Sample& start : starts) {
      if (box_.size() > 1 && rivals.size() < 2 && start.value < 1.02 * starts[0].value &&
          distance(start.point, starts[0].point) > 0.05)
        rivals.push_back(start);
    }
    descend(rivals, kTight);
    return true;
  } catch (const Interrupted&) {
    if (best.point.empty()) throw;
    if (is_late() && hope_.value < best.value) {
      const double value = unless_unusable(problem_, hope_.point).worst.value;
      if (value < best.value) best = {value, hope_.point};
    }
    return false;
  }

  /// Among those that were seen at all frequencies.
  Sample best{INFINITY, {}};

 private:
  static constexpr double kRough = 2e-3;
  static constexpr double kTight = 1e-8;

  bool is_late() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count() >
           problem_.seconds;
  }

  double distance(const Point& a, const Point& b) const {
    double largest = 0;
    for (std::size_t k = 0; k < a.size(); ++k)
      largest = std::max(largest, std::abs(a[k] - b[k]) / (box_[k][1] - box_[k][0]));
    return largest;
  }

  void report() {
    const std::lock_guard lock(mutex_);
    if (best.value < kUnusable && is_late()) throw Interrupted();
    ++trials_;
    if (progress_)
      report_or_stop(progress_, best.value < kUnusable
                                    ? fmt::format("trial {}, best {:.6g}", trials_, best.value)
                                    : fmt::format("trial {}", trials_));
  }

  /// A lower bound of the factor.
  double estimate(const Point& point) {
    report();
    const double value =
        unless_unusable(problem_, point, needs_all_ ? nullptr : &active_).worst.value;
    const std::lock_guard lock(mutex_);
    if (value < hope_.value) hope_ = {value, point};
    return value;
  }

  /// Gives each its true value. Returns whether that showed a new frequency.
  bool confirm(std::span<Sample> samples) {
    std::vector<Judgement> judgements(samples.size());
    const auto look = [&](Index i, int) {
      report();
      judgements[i] = unless_unusable(problem_, samples[i].point);
    };
    if (samples.size() == 1) look(0, 0);
    if (samples.size() > 1) parallel_for(std::ssize(samples), look);
    bool is_new = false;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const auto& [worst, in_case] = judgements[i];
      const bool was_known = worst.value <= samples[i].value * (1 + 1e-9);
      samples[i].value = worst.value;
      if (worst.value < best.value) best = samples[i];
      for (const fourier::Frequency& theta : worst.where) {
        if (was_known || std::ranges::count(active_[in_case], theta) > 0) continue;
        active_[in_case].push_back(theta);
        is_new = true;
      }
    }
    hope_ = {INFINITY, {}};
    return is_new;
  }

  /// The best few of many points, with their true values.
  std::vector<Sample> scanned() {
    constexpr std::size_t kStarts = 6;
    std::vector<Sample> all(box_.size() == 1 ? 33 : 80 * box_.size(), {-1, Point(box_.size())});
    for (std::size_t i = 0; i < all.size(); ++i) {
      Point& point = all[i].point;
      if (i > 0) solver::fill_random(point, static_cast<unsigned>(i));
      for (std::size_t k = 0; k < box_.size(); ++k)
        point[k] = std::lerp(box_[k][0], box_[k][1], (point[k] + 1) / 2);
    }
    for (std::size_t i = 0; i < all.size() && (i < 3 || best.value >= kUnusable); ++i)
      confirm(std::span(all).subspan(i, 1));
    if (best.value >= kUnusable) return {};
    // Each round keeps the better part, and learns from its head.
    for (std::size_t kept = all.size(); box_.size() > 1; kept /= 3) {
      all.resize(std::max(kept, kStarts));
      parallel_for(std::ssize(all), [&](Index i, int) { all[i].value = estimate(all[i].point); });
      std::ranges::stable_sort(all, {}, &Sample::value);
      if (kept <= 3 * kStarts) break;
      confirm(std::span(all).first(2));
      std::ranges::stable_sort(all, {}, &Sample::value);
    }
    if (box_.size() == 1) return {best};
    all.resize(kStarts);
    confirm(all);
    all.push_back(best);
    std::ranges::stable_sort(all, {}, &Sample::value);
    all.erase(std::unique(all.begin(), all.end(),
                          [](const Sample& a, const Sample& b) { return a.point == b.point; }),
              all.end());
    return all;
  }

  /// Takes each towards its local minimum, to this share of the box.
  void descend(std::span<Sample> starts, double tolerance) {
    constexpr int kMostRounds = 60;
    const Objective objective = [&](const Point& point) { return estimate(point); };
    std::vector<Sample*> open;
    for (Sample& start : starts) open.push_back(&start);
    for (int round = 0; !open.empty(); ++round) {
      std::vector<Sample> ends(open.size());
      const auto step = [&](Index i, int) {
        ends[i] = minimise(objective, box_, *open[i], tolerance == kRough ? 0.1 : 0.01, tolerance);
      };
      if (open.size() == 1) step(0, 0);
      if (open.size() > 1) parallel_for(std::ssize(open), step);
      std::vector<Sample*> hopeful;
      std::vector<Sample> hopes;
      for (std::size_t i = 0; i < open.size(); ++i) {
        if (ends[i].value >= std::min(open[i]->value, 1.02 * best.value)) continue;
        hopeful.push_back(open[i]);
        hopes.push_back(ends[i]);
      }
      ends = hopes;
      const bool has_learnt = confirm(ends);
      open.clear();
      for (std::size_t i = 0; i < ends.size(); ++i) {
        if (ends[i].value < hopeful[i]->value) *hopeful[i] = ends[i];
        if (hopeful[i]->value - hopes[i].value > 2 * tolerance * hopeful[i]->value + 1e-12)
          open.push_back(hopeful[i]);
      }
      // A supremum lies between the samples, so that no few of them set it.
      if (open.empty() || (has_learnt && round < kMostRounds)) continue;
      if (tolerance == kRough || std::exchange(needs_all_, true)) return;
    }
  }

  const Minimax& problem_;
  const Progress& progress_;
  Box box_;
  std::vector<Thetas> active_;
  bool needs_all_ = false;
  /// The least estimate with the present frequencies.
  Sample hope_{INFINITY, {}};
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::mutex mutex_;
  int trials_ = 0;
};

/// A few samples can hide a slow mode between them, above all near zero, and a search finds such
/// gaps.
void verify(const Minimax& problem, const Point& best, Optimum& optimum) {
  const int refinement = problem.refinement(with_point(problem, best, problem.cases[0]));
  if (refinement == 1) return;
  try {
    optimum.rho_fine = worst_case(problem, best, nullptr, refinement).worst.value;
  } catch (const Error& why) {
    optimum.warnings.push_back(
        fmt::format("the optimum could not be verified on finer sampling: {}", why.what()));
  }
  if (optimum.rho_fine > 1.05 * optimum.rho + 0.005)
    optimum.warnings.push_back(
        fmt::format("the samples mislead: with {} times as many along each axis, these values give "
                    "{:.4g}, not {:.4g}; search again with a larger n",
                    refinement, optimum.rho_fine.value_or(0), optimum.rho));
}

}  // namespace

int refinement_for(int dim, int n) {
  return std::clamp(std::array{1024, 128, 32}[dim - 1] / n, 2, 16);
}

Objective objective_of(const Minimax& problem) {
  return [problem](const Point& point) { return unless_unusable(problem, point).worst.value; };
}

Optimum least_worst(const Minimax& problem, const Progress& progress) {
  if (problem.vary.empty() || problem.cases.empty())
    throw Error("a search needs a parameter to vary, and a case");
  if (!(problem.seconds > 0)) throw Error("the time limit of a search must be positive");
  for (const auto& [name, low, high] : problem.vary) {
    if (!(low < high) || !std::isfinite(high - low))
      throw Error(fmt::format("the range of {} must rise, and be finite", name));
    if (std::ranges::count(problem.vary, name, &Search::Bounds::name) > 1)
      throw Error(fmt::format("the parameter '{}' is varied twice", name));
  }
  Exchange search(problem, progress);
  const bool finished = search.run();
  const auto& [value, best] = search.best;
  // An error at other points only rules them out, but one at the best point is reported.
  Optimum result{.values = with_point(problem, best),
                 .rho = value < kUnusable ? value : worst_case(problem, best).worst.value,
                 .finished = finished};
  if (!finished) {
    result.warnings.emplace_back("the search ended early, and these are its best values so far");
    return result;
  }
  for (const auto& [name, low, high] : problem.vary) {
    const double found = result.values.at(name);
    if (std::min(found - low, high - found) < 1e-6 * (high - low))
      result.warnings.push_back(fmt::format("the best {} lies at an end of its range", name));
  }
  verify(problem, best, result);
  return result;
}

}  // namespace modegrid::analysis
