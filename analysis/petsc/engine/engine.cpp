#include "modegrid/petsc/engine/engine.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/petsc/engine/multigrid.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/solve_parts.hpp"
#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::petsc {
namespace {

using analysis::System;

Vector residual_of(Mat a, Vec b, Vec x) {
  Vector r = copy_of(b);
  check(MatResidual(a, b, x, r));
  return r;
}

/// x = b / diagonal at the identity rows, and 0 elsewhere.
Vector fixed_values(const Multigrid& multigrid, Vec b) {
  Vector x = copy_of(b);
  check(MatGetDiagonal(multigrid.matrix(), x));
  check(VecPointwiseDivide(x, b, x));
  const Vector elsewhere = copy_of(x);
  check(VecPointwiseMult(elsewhere, x, multigrid.free()));
  check(VecAXPY(x, -1, elsewhere));
  return x;
}

/// Lets our monitor end PETSc's iteration, so that both engines mean the same by each status.
solver::Result iterate(const Multigrid& multigrid, Vec b, Vec x, const solver::Options& options,
                       double reference, double matrix_norm) {
  struct Watch {
    solver::Monitor monitor;
    PetscInt seen = 0;
  };
  const KSP ksp = multigrid.solver();
  const auto true_residual = [&] { return norm_of(residual_of(multigrid.matrix(), b, x)); };
  Watch watch{
      {options, reference, true_residual(), [&] { return 0x1p-54 * matrix_norm * norm_of(x); }}};
  const auto test = [](KSP, PetscInt iteration, PetscReal residual, KSPConvergedReason* reason,
                       void* data) -> PetscErrorCode {
    auto& [monitor, seen] = *static_cast<Watch*>(data);
    const bool goes_on = iteration <= seen || monitor.proceed(residual);
    seen = iteration;
    *reason = goes_on ? KSP_CONVERGED_ITERATING : KSP_CONVERGED_ITS;
    return 0;
  };
  check(KSPSetConvergenceTest(ksp, test, &watch, nullptr));
  check(KSPSetTolerances(ksp, options.tolerance, PETSC_DEFAULT, PETSC_DEFAULT,
                         options.max_iterations + 1));
  check(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  while (watch.monitor.running()) {
    watch.seen = 0;
    check(KSPSolve(ksp, b, x));
    // A breakdown in the first step still counts, or the restarts would never end.
    if (watch.seen == 0) watch.monitor.proceed(true_residual());
    watch.monitor.confirm(true_residual());
  }
  solver::Result result = watch.monitor.result();
  result.relative_residual = result.history.back();
  return result;
}

Vector diagonal_sizes(Mat a, Vec like) {
  Vector sizes = copy_of(like);
  check(MatGetDiagonal(a, sizes));
  check(VecAbs(sizes));
  return sizes;
}

Vector divided(Vec v, Vec by) {
  Vector quotient = copy_of(v);
  check(VecPointwiseDivide(quotient, v, by));
  return quotient;
}

/// Large rows can hide the residual of the small ones, so corrections follow until it is small in
/// each row's own units too.
void refine(const Multigrid& multigrid, Vec b, Vec x, solver::Options options, double reference,
            solver::Result& result) {
  constexpr int kMostCorrections = 5;
  const Mat a = multigrid.matrix();
  const Vector sizes = diagonal_sizes(a, b);
  const Vector scaled_b = divided(residual_of(a, b, fixed_values(multigrid, b)), sizes);
  const double tolerance = options.tolerance;
  for (int round = 0; result.converged() || result.status == solver::Status::rounding_level;
       ++round) {
    const Vector r = residual_of(a, b, x);
    const Vector scaled = divided(r, sizes);
    const double shortfall = norm_of(scaled) / norm_of(scaled_b) / solver::kScaledSlack / tolerance;
    const double backward_error = norm_of(scaled, NORM_INFINITY) /
                                  (norm_of(x, NORM_INFINITY) + norm_of(scaled_b, NORM_INFINITY));
    result.relative_residual = norm_of(r) / reference;
    if (shortfall <= 1 && result.relative_residual <= tolerance) {
      result.status = solver::Status::converged;
      return;
    }
    if (backward_error <= solver::kRoundingError && result.relative_residual < 0.1) {
      result.status = solver::Status::rounding_level;
      result.backward_error = backward_error;
      return;
    }
    // What is only rounding in a large row would hide the rest again.
    check(VecChop(scaled, 0x1p-50 * norm_of(x, NORM_INFINITY)));
    check(VecPointwiseMult(r, scaled, sizes));
    options.max_iterations -= round == 0 ? result.iterations : 0;
    if (round == kMostCorrections || options.max_iterations <= 0 || norm_of(r) == 0) {
      result.status = solver::Status::stalled;
      return;
    }
    const Vector change = copy_of(x);
    check(VecZeroEntries(change));
    options.tolerance = std::clamp(0.3 / shortfall, 1e-10, 0.1);
    const solver::Result more =
        iterate(multigrid, r, change, options, norm_of(r), multigrid.constants().matrix_norm());
    check(VecAXPY(x, 1, change));
    options.max_iterations -= more.iterations;
    result.iterations += more.iterations;
    result.status = more.status;
    const double level = result.history.back();
    for (const double value : std::span(more.history).subspan(1))
      result.history.push_back(level * value);
  }
}

std::vector<std::string> warnings_on(const Multigrid& multigrid) {
  std::vector<std::string> warnings;
  const LevelMethod& finest = multigrid.method().method().levels[0];
  if (rank_count() > 1 &&
      (has_sweep_order(finest.pre_smoother) || has_sweep_order(finest.post_smoother)))
    warnings.emplace_back(
        "each rank sweeps its own part, so convergence depends on the number of ranks");
  if (multigrid.coarsest_unknowns() > 100'000)
    warnings.push_back(
        fmt::format("the coarsest grid has {} points, and each rank factorises all of it",
                    multigrid.coarsest_unknowns()));
  return warnings;
}

class PetscEngine : public analysis::Engine {
 public:
  int ranks() const override { return rank_count(); }

  Solution solve(const Problem& problem, const SolveRequest& request, bool gathers) override {
    if (request.stop != solver::StopRule::residual || request.defect_corrections)
      throw Error("PETSc cannot express defect correction, or a stop rule other than the residual");
    Multigrid multigrid(problem, request.plan);
    const bool has_exact = problem.spec().data.exact.has_value();
    const bool discrete = has_exact && !problem.system().model()->formulas.pde;
    const Vector b =
        multigrid.vector([&](const System& part) { return discrete ? part.exact() : part.rhs(); });
    if (discrete) check(MatMult(multigrid.matrix(), copy_of(b), b));
    const Vector start = multigrid.vector(&System::start);
    if (!std::isfinite(norm_of(b) + norm_of(start)))
      throw Error("the right-hand side or the start vector is not finite");

    PetscReal least = 0;
    check(VecMin(diagonal_sizes(multigrid.matrix(), b), nullptr, &least));
    if (least == 0)
      throw Error("a zero diagonal entry, as in an inactive cell, needs the native engine");
    const Vector x = fixed_values(multigrid, b);
    // Identity rows may dominate b, and must not make the rest look converged.
    const double reference = std::min(norm_of(b), norm_of(residual_of(multigrid.matrix(), b, x)));
    const solver::Options settings = analysis::solver_options(problem, request);
    const Constants& constants = multigrid.constants();
    Solution solution{{}, {.history = {0}}, multigrid.method().plan()};
    solution.setup_seconds = seconds_for([&] { multigrid.set_up(); });
    solution.solve_seconds = seconds_for([&] {
      if (reference == 0) return;
      const double share = make_compatible(constants, b, reference, settings);
      check(VecPointwiseMult(start, start, multigrid.free()));
      check(VecAXPY(x, 1, start));
      solution.result = iterate(multigrid, b, x, settings, reference, constants.matrix_norm());
      refine(multigrid, b, x, settings, reference, solution.result);
      solution.result.incompatibility = share > settings.tolerance / 2 ? share : 0;
      constants.remove_from(x);
    });
    if (has_exact) {
      const Vector error = multigrid.vector(&System::exact);
      check(VecAXPY(error, -1, x));
      constants.remove_from(error);
      solution.max_error = norm_of(error, NORM_INFINITY);
    }
    if (gathers) solution.u = multigrid.grid().gather(x);
    solution.warnings = warnings_on(multigrid);

    return solution;
  }

  Measurement measure(const Problem& problem, const Method& method) override {
    Multigrid multigrid(
        analysis::changed(problem, [](ProblemSpec& spec) { spec.data.start = Random{}; }),
        {method});
    multigrid.set_up();
    const Constants& constants = multigrid.constants();
    const Vector error = multigrid.vector(&System::start);
    check(VecPointwiseMult(error, error, multigrid.free()));
    const Vector defect = copy_of(error);
    const Vector correction = copy_of(error);
    PC cycle = nullptr;
    check(KSPGetPC(multigrid.solver(), &cycle));
    return analysis::settled_factor({.normalise =
                                         [&] {
                                           constants.remove_from(error);
                                           PetscReal size = 0;
                                           check(VecNormalize(error, &size));
                                           check(MatMult(multigrid.matrix(), error, defect));
                                           return size;
                                         },
                                     .residual_norm = [&] { return norm_of(defect); },
                                     .cycle =
                                         [&] {
                                           check(PCApply(cycle, defect, correction));
                                           check(VecAXPY(error, -1, correction));
                                         }},
                                    {.to_tolerance = true});
  }

 private:
  /// Returns the share of b that lay outside the range of a singular matrix, and removes it.
  static double make_compatible(const Constants& constants, Vec b, double reference,
                                const solver::Options& settings) {
    if (!constants.are_null()) return 0;
    if (!constants.annihilated_by(MatMultTranspose))
      throw Error("a singular problem that is not symmetric needs the native engine");
    const double share = constants.remove_from(b) / reference;
    if (share > std::max(settings.tolerance / 2, settings.allowed_incompatibility)) {
      throw Error(fmt::format(
          "the matrix is singular (its rows sum to zero) and the right-hand side is incompatible: "
          "{:.3g} of it, relative to its 2-norm, lies outside the range",
          share));
    }
    return share;
  }
};

}  // namespace

int with_engine(const std::function<int(bool (*speaks)())>& program) {
  PetscEngine engine;
  analysis::petsc_engine() = &engine;
  const int status = in_session([&] { return program(speaks); });
  analysis::petsc_engine() = nullptr;
  return status;
}

}  // namespace modegrid::petsc
