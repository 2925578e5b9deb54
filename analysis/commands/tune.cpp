#include <fmt/format.h>

#include <cmath>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/runs/solve.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

struct Entry {
  Options method;
  io::Value predicted = io::Missing{"the analysis does not apply"};
  /// Estimated at first, and then measured.
  double seconds_per_digit = INFINITY;
  double measured = 0;
};

/// A smoother with one free parameter, written "@", and the values to try.
struct Family {
  std::string smoother;
  std::vector<double> values;
};

std::vector<Family> families(int dim) {
  std::vector<Family> all{{"red-black(omega=@)", {1, 1.1, 1.15, 1.25}},
                          {"gs", {0}},
                          {"symmetric-gs", {0}},
                          {"jacobi(omega=@)", {0.6, 0.7, 0.8, 0.9}},
                          {"ilu(sigma=@)", {0, 0.5, 1}}};
  for (int axis = 0; axis < dim && dim > 1; ++axis)
    all.push_back({fmt::format("zebra(axis={})", "xyz"[axis]), {0}});
  if (dim == 2)
    all.insert(all.end(), {{"ilu9(sigma=@)", {0, 0.5, 1}},
                           {"ilu9(sigma=@, order=+x-y)", {0, 0.5}},
                           {"iblu", {0}},
                           {"iblu(order=+y+x)", {0}},
                           {"alternating-symmetric-line-gs", {0}}});
  return all;
}

class Tuner {
 public:
  Tuner(const Options& options, const Progress& progress)
      : options_(options),
        progress_(progress),
        problem_(options),
        small_(smaller(options, problem_)),
        frozen_(needs_map(options)) {
    if (problem_.is_nonlinear()) throw Error("tune needs a linear problem");
  }

  const Problem& problem() const { return problem_; }

  /// The predicted two-grid factor; variable coefficients are frozen at a few points.
  double predict(Options method) const {
    const int dim = problem_.grid().dim;
    const fourier::Sampling sampling{dim == 3 ? 8 : 24, 0.5};
    Method rule = problem_.method(method);
    rule.grids = 2;
    if (!frozen_)
      return fourier::cycle_factors(problem_.model()->fourier_operator(), rule, sampling).rho;
    for (LevelMethod& level : rule.levels) level.coarse = CoarseOperator::galerkin;
    double worst = 0;
    for (const Offset& tenths : {Offset{1, 5, 3}, Offset{3, 2, 6}, Offset{7, 8, 4}}) {
      worst = std::max(
          worst, fourier::cycle_factors(
                     automatic::frozen_at(problem_.matrix().matrix,
                                          problem_.grid().size * tenths / Offset{10, 10, 10, 1}),
                     rule, sampling)
                     .rho);
    }
    return worst;
  }

  /// Ranks by predicted digits for each measured second, set-up spread over eight digits.
  std::vector<Entry> shortlist() const {
    const int dim = problem_.grid().dim;
    std::vector<Options> transfers{{}, {{"prolong", "operator"}}};
    for (int axis = 0; axis < dim && dim > 1; ++axis)
      transfers.push_back({{"coarsening", std::string(1, "xyz"[axis])}});
    std::vector<Entry> entries;
    for (const Family& family : families(dim)) {
      progress_("analysing " + family.smoother);
      for (const Options& transfer : transfers) {
        try {
          entries.push_back(best_of(family, transfer));
        } catch (const Error&) {
          // This smoother or transfer does not apply to the operator.
        }
      }
    }
    std::ranges::stable_sort(entries, {}, &Entry::seconds_per_digit);
    return entries;
  }

  /// Runs a solve, giving up once it is clearly slower than `seconds_to_beat` for each digit.
  bool run(Entry& entry, double seconds_to_beat) const {
    progress_("running " + as_arguments(entry.method));
    for (int repeat = 0; repeat < 3; ++repeat) {
      const auto start = Clock::now();
      try {
        const Solution solution = solve_problem(
            problem_, entry.method.over(options_), {},
            [&](const std::string&) { return seconds_since(start) < 24 * seconds_to_beat + 0.05; });
        if (!solution.result.converged()) return repeat > 0;
        const double seconds = (solution.setup_seconds + solution.solve_seconds) / 8;
        entry.seconds_per_digit =
            repeat == 0 ? seconds : std::min(seconds, entry.seconds_per_digit);
        entry.measured = solution.result.mean_factor().value_or(0);
      } catch (const Error&) {
        return false;
      }
      if (seconds_since(start) > 0.2) break;
    }
    return true;
  }

 private:
  static Options smaller(const Options& options, const Problem& problem) {
    const int most = std::array{4096, 128, 32}[problem.grid().dim - 1];
    return problem.model() != nullptr && reach(problem.model()->intervals) > most
               ? options.with("n", std::to_string(most))
               : options;
  }

  Entry best_of(const Family& family, const Options& transfer) const {
    Entry best;
    for (const auto& [pre, post] :
         {std::pair("1", "1"), std::pair("0", "1"), std::pair("2", "2")}) {
      Options method;
      double rho = INFINITY;
      for (const double value : family.values) {
        std::string smoother = family.smoother;
        if (const std::size_t at = smoother.find('@'); at != std::string::npos)
          smoother.replace(at, 1, fmt::format("{}", value));
        const Options trial = transfer.over({{"smoother", smoother}, {"pre", pre}, {"post", post}});
        if (const double factor = predict(trial); factor < rho)
          std::tie(rho, method) = std::pair(factor, trial);
      }
      if (!(rho < 0.98) || (seconds_since(started_) > 4 && !(rho < 0.3))) continue;
      const auto start = Clock::now();
      solver::Hierarchy hierarchy(small_.matrix(), small_.method(method));
      const double set_up = seconds_since(start);
      const Buffer f = small_.values("rhs");
      const Buffer u(std::ssize(f));
      hierarchy.cycle(u, f);
      const auto warm = Clock::now();
      hierarchy.cycle(u, f);
      // No V-cycle keeps a two-grid factor much below 0.01.
      const double seconds = set_up / 8 - seconds_since(warm) / std::log10(std::max(rho, 0.01));
      if (seconds < best.seconds_per_digit) best = {method, rho, seconds};
    }
    return best;
  }

  Options options_;
  const Progress& progress_;
  Problem problem_;
  /// The problem on a grid small enough to time every candidate.
  Problem small_;
  bool frozen_;
  Clock::time_point started_ = Clock::now();
};

/// The black box's first choice competes too, so the winner is never slower.
Entry automatic_entry(const Tuner& tuner) {
  const automatic::Candidate first =
      automatic::choose(tuner.problem().matrix().matrix).candidates[0];
  Entry entry;
  for (const auto& [name, value] : first.options) entry.method.add(name, value);
  entry.method.add("krylov", solver::kKrylovNames[static_cast<int>(first.krylov)]);
  if (first.mixed_precision) entry.method.add("mixed-precision", "");
  try {
    entry.predicted = tuner.predict(entry.method);
  } catch (const Error& why) {
    entry.predicted = io::Missing{why.what()};
  }
  return entry;
}

}  // namespace

Outcome tune(const Options& given, const Progress& progress) {
  constexpr std::size_t kFinalists = 5;
  constexpr double kBudgetSeconds = 7;
  const auto start = Clock::now();
  const Options options = given.with("rhs", "random");
  const Tuner tuner(options, progress);
  const std::string krylov =
      solver::is_symmetric(tuner.problem().matrix().matrix) ? "cg" : "bicgstab";
  std::vector<Entry> trials{automatic_entry(tuner)};
  const std::vector<Entry> ranked = tuner.shortlist();
  for (const Options& variation :
       {Options{}, Options{{"krylov", krylov}}, Options{{"cycle", "F"}}}) {
    for (std::size_t i = 0;
         i < std::min(kFinalists, ranked.size()) && std::isfinite(ranked[i].seconds_per_digit); ++i)
      trials.push_back({variation.over(ranked[i].method), ranked[i].predicted});
  }
  std::vector<Entry> finished;
  for (Entry& entry : trials) {
    if (!finished.empty() && seconds_since(start) > kBudgetSeconds) break;
    if (tuner.run(entry, finished.empty() ? 1 : finished[0].seconds_per_digit))
      finished.push_back(entry);
    std::ranges::stable_sort(finished, {}, &Entry::seconds_per_digit);
  }

  Outcome outcome{{}};
  outcome.table.settings = tuner.problem().settings();
  outcome.succeeded = !finished.empty();
  for (const Entry& entry : finished) {
    outcome.table.rows.push_back(io::Row()
                                     .set("predicted", entry.predicted)
                                     .set("measured", entry.measured)
                                     .set("seconds_per_digit", entry.seconds_per_digit)
                                     .set("method", as_arguments(entry.method)));
  }
  if (finished.empty())
    outcome.warnings.emplace_back(
        "no candidate converged; `solve` can still fall back on a direct solver");
  if (!finished.empty() && options.has("output")) {
    outcome.file_writers.emplace_back([=] {
      io::write_file(options.text("output"),
                     [&](std::ostream& out) { out << write_method_file(finished[0].method); });
    });
  }
  return outcome;
}

}  // namespace modegrid::analysis
