#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/stopwatch.hpp"
#include "modegrid/prediction/frozen_map.hpp"
#include "modegrid/prediction/local_analysis.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/gridded_data.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/runs/solve_parts.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid {

namespace {

/// A smoother with one free parameter, written "@", and the values to try.
struct Family {
  std::string smoother;
  std::vector<double> values;

  std::string with(double value) const {
    const std::size_t at = smoother.find('@');
    return at == std::string::npos ? smoother
                                   : std::string(smoother).replace(at, 1, fmt::format("{}", value));
  }
};

std::vector<Family> families(const Problem& problem) {
  const int dim = problem.dim();
  const analysis::CellSystem* cells = problem.system().cells();
  if (cells != nullptr && cells->a.mesh.layout.has_pressure())
    return {{"vanka", {0}},
            {"vanka(omega=@, order=+x)", {0.4, 0.6, 0.8}},
            {"braess-sarazin(alpha=@)", {1.25, 1.5, 2}},
            {"distributive-gs", {0}}};
  if (cells != nullptr && cells->standard_smoother() == "schwarz")
    return {{"schwarz", {0}}, {"schwarz(order=+x)", {0}}, {"hiptmair", {0}}};
  if (!problem.system().has_stencils())
    return {{"red-black", {0}},
            {"gs", {0}},
            {"jacobi(omega=@)", {0.5, 0.65, 0.8}},
            {"chebyshev(degree=@)", {2, 3}},
            {"ilu(sigma=@)", {0, 0.5}},
            {"patch", {0}}};
  std::vector<Family> all{{"red-black(omega=@)", {1, 1.1, 1.15, 1.25}},
                          {"gs", {0}},
                          {"symmetric-gs", {0}},
                          {"jacobi(omega=@)", {0.6, 0.7, 0.8, 0.9}},
                          {"ilu(sigma=@)", {0, 0.5, 1}}};
  if (cells != nullptr && dim > 1) all.push_back({"four-colour", {0}});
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

/// The problem on a grid of no more than so many intervals.
Problem at_most(int most, const Problem& problem) {
  if (problem.spec().equation.definition().matrix || reach(problem.system().intervals()) <= most ||
      analysis::has_arrays(problem.spec()))
    return problem;
  return analysis::changed(problem, [&](ProblemSpec& spec) { spec.domain.intervals = most; });
}

solver::Krylov krylov_for(const Problem& problem) {
  if (!problem.system().has_stencils()) return automatic_plan(problem).krylov.value();
  const StencilField& a = problem.matrix().matrix;
  return solver::is_symmetric(solver::without_couplings_to(a, solver::fixed_unknowns(a)))
             ? solver::Krylov::cg
             : solver::Krylov::bicgstab;
}

class Tuner {
 public:
  Tuner(const Problem& problem, const Progress& progress)
      : progress_(progress),
        problem_(problem),
        cells_(problem.system().cells()),
        small_(at_most(std::array{4096, 128, 32}[problem.dim() - 1] /
                           (problem.system().has_stencils() ? 1 : 4),
                       problem)) {}

  /// The automatic choice competes too, so the winner is never slower.
  TimedPlan automatic_entry() const { return {analysis::automatic_plan_on_grids(problem_)}; }

  /// The search sampled coarsely, for speed. What is shown is what a prediction would give.
  void predict_anew(TimedPlan& entry) const {
    Method method = entry.plan.method.value();
    method.grids = 2;
    entry.predicted.reset();
    try {
      entry.predicted =
          problem_.system().varies()
              ? two_grid_factor(method)
              : predict(
                    cells_ != nullptr ? small_ : at_most(problem_.dim() == 3 ? 32 : 256, problem_),
                    method)
                    .rho;
    } catch (const Error& why) {
      entry.why_not_predicted = why.what();
    }
  }

  /// Ranks by predicted digits for each measured second, set-up spread over eight digits.
  std::vector<TimedPlan> shortlist() const {
    std::vector<LevelMethod> transfers(2);
    transfers[1].prolongation = Prolongation::operator_dependent;
    for (int axis = 0; axis < problem_.dim() && problem_.dim() > 1; ++axis)
      transfers.emplace_back().coarsening = kUnitBox + Offset::along(axis);

    std::vector<TimedPlan> entries;
    if (cells_ != nullptr) transfers.erase(transfers.begin() + 1);
    for (LevelMethod& level : transfers)
      level = cells_ != nullptr ? cells_->with_standard_transfers(level)
                                : analysis::with_standard_transfers(problem_, level);
    for (const Family& family : families(problem_)) {
      if (!report("analysing " + family.smoother)) break;
      for (const LevelMethod& transfer : transfers) {
        try {
          if (const auto best = best_of(family, transfer)) entries.push_back(*best);
        } catch (const Error&) {
          // This smoother or transfer does not apply to the operator.
        }
      }
    }
    std::ranges::stable_sort(entries, {}, &TimedPlan::seconds_per_digit);
    return entries;
  }

  bool report(const std::string& status) const { return !progress_ || progress_(status); }

  /// Runs a solve, giving up once it is clearly slower than `seconds_to_beat` for each digit.
  bool run(TimedPlan& entry, double seconds_to_beat) const {
    for (int repeat = 0; repeat < 3; ++repeat) {
      const auto start = Clock::now();
      try {
        const Solution solution = solve(problem_, {entry.plan}, [&](const std::string&) {
          return seconds_since(start) < 24 * seconds_to_beat + 0.05;
        });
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
  /// Variable coefficients are frozen at a few points.
  double two_grid_factor(Method method) const {
    const fourier::Sampling sampling{problem_.dim() == 3 ? 8 : 24, 0.5};
    method.grids = 2;
    if (analysis::is_on_cells(problem_, method)) return factor_on_cells(method);
    if (!problem_.system().varies())
      return fourier::cycle_factors(problem_.fourier_operator(), method, sampling).rho;
    double worst = 0;
    for (const Offset& tenths : {Offset{1, 5, 3}, Offset{3, 2, 6}, Offset{7, 8, 4}}) {
      const Offset& size = problem_.grid().size;
      Index place = flatten(size * tenths / Offset{10, 10, 10, 1}, size);
      while (place + 1 < volume(size) &&
             analysis::borders_inactive_cell(problem_.matrix().matrix, unflatten(place, size)))
        ++place;
      const auto frozen = analysis::frozen_analysis(problem_, method, unflatten(place, size));
      worst = std::max(worst, fourier::cycle_factors(frozen.a, frozen.method, sampling).rho);
    }
    return worst;
  }

  double factor_on_cells(const Method& method) const {
    const fourier::Sampling sampling{problem_.dim() == 3 ? 4 : 8, 0.5};
    const analysis::CellSystem system = analysis::cell_system(problem_);
    if (system.a.period) return analysis::cycle_factors(system.a, method, sampling).rho;
    double worst = 0;
    for (const Position& place : {Position{0.1, 0.5, 0.3}, {0.3, 0.2, 0.6}, {0.7, 0.8, 0.4}})
      worst = std::max(worst, analysis::cycle_factors(system.frozen(place), method, sampling).rho);
    return worst;
  }

  double estimated_seconds_per_digit(const Method& method, double rho) const {
    if (small_.system().has_stencils()) small_.matrix();
    const auto start = Clock::now();
    LinearSolver solver(small_, {method});
    const double set_up = seconds_since(start);
    solver::Succession& prepared = solver.succession();
    const Buffer f(solver.size() * (solver.is_complex() ? 2 : 1));
    const Buffer u(std::ssize(f));
    solver::fill_random(f, 1);
    prepared.apply(f, u);
    // No V-cycle keeps a two-grid factor much below 0.01.
    return set_up / 8 -
           seconds_for([&] { prepared.apply(f, u); }) / std::log10(std::max(rho, 0.01));
  }

  std::optional<TimedPlan> best_of(const Family& family, LevelMethod level) const {
    std::optional<TimedPlan> best;
    for (const auto& sweeps : {std::pair(1, 1), std::pair(0, 1), std::pair(2, 2)}) {
      std::tie(level.pre, level.post) = sweeps;
      Method method;
      double rho = INFINITY;
      for (const double value : family.values) {
        level.pre_smoother = level.post_smoother = problem_.smoother(family.with(value));
        const Method trial{.levels = {level}};
        if (const double factor = two_grid_factor(trial); factor < rho)
          std::tie(rho, method) = std::pair(factor, trial);
      }
      if (!(rho < 0.98) || (seconds_since(started_) > 4 && !(rho < 0.3))) continue;
      const double seconds = estimated_seconds_per_digit(method, rho);
      if (!best || seconds < best->seconds_per_digit)
        best = {.plan = {method}, .predicted = rho, .seconds_per_digit = seconds};
    }
    return best;
  }

  const Progress& progress_;
  Problem problem_;
  const analysis::CellSystem* cells_;
  /// Small enough to time every candidate.
  Problem small_;
  Clock::time_point started_ = Clock::now();
};

}  // namespace

std::vector<TimedPlan> tune(const Problem& given, const Progress& progress) {
  given.system().require_room();
  constexpr std::size_t kFinalists = 5;
  constexpr double kBudgetSeconds = 7;
  if (given.system().is_nonlinear()) throw Error("tune needs a linear problem");
  const auto start = Clock::now();
  // A PDE with a source term of its own takes no random right-hand side.
  const auto& formulas = given.spec().equation.definition().formulas;
  const bool has_source = formulas && !formulas->source.is(0);
  const Problem problem = analysis::changed(
      given, [&](ProblemSpec& spec) { spec.data = has_source ? Data{} : Data{.rhs = Random{}}; });
  const Tuner tuner(problem, progress);

  std::vector<TimedPlan> finalists = tuner.shortlist();
  if (finalists.size() > kFinalists)
    finalists.erase(finalists.begin() + kFinalists, finalists.end());
  std::vector<TimedPlan> trials{tuner.automatic_entry()};
  trials.insert(trials.end(), finalists.begin(), finalists.end());
  const solver::Krylov krylov = krylov_for(problem);
  for (const TimedPlan& entry : finalists) trials.emplace_back(entry).plan.krylov = krylov;
  for (const TimedPlan& entry : finalists)
    trials.emplace_back(entry).plan.method.value().cycle = Cycle::f;

  std::vector<TimedPlan> finished;
  for (TimedPlan& entry : trials) {
    if (!finished.empty() && seconds_since(start) > kBudgetSeconds) break;
    if (!tuner.report(
            fmt::format("running candidate {} of {}", &entry - trials.data() + 1, trials.size())))
      break;
    if (tuner.run(entry, finished.empty() ? 1 : finished[0].seconds_per_digit))
      finished.push_back(entry);
    std::ranges::stable_sort(finished, {}, &TimedPlan::seconds_per_digit);
  }
  for (TimedPlan& entry : finished) tuner.predict_anew(entry);
  return finished;
}

}  // namespace modegrid
