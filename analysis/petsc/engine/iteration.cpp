#include "modegrid/petsc/engine/iteration.hpp"

#include <algorithm>
#include <span>

#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::petsc {

namespace {

Vector divided(Vec v, Vec by) {
  Vector quotient = copy_of(v);
  check(VecPointwiseDivide(quotient, v, by));
  return quotient;
}

}  // namespace

Vector residual_of(Mat a, Vec b, Vec x) {
  Vector r = copy_of(b);
  check(MatResidual(a, b, x, r));
  return r;
}

Vector fixed_values(const DistributedSolver& multigrid, Vec b) {
  Vector x = copy_of(b);
  check(MatGetDiagonal(multigrid.matrix(), x));
  check(VecPointwiseDivide(x, b, x));
  const Vector elsewhere = copy_of(x);
  check(VecPointwiseMult(elsewhere, x, multigrid.free()));
  check(VecAXPY(x, -1, elsewhere));
  return x;
}

solver::Result iterate(const DistributedSolver& multigrid, Vec b, Vec x,
                       const solver::Options& options, double reference, double matrix_norm) {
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

void refine(const DistributedSolver& multigrid, Vec b, Vec x, solver::Options options,
            double reference, double matrix_norm, solver::Result& result) {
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
    const solver::Result more = iterate(multigrid, r, change, options, norm_of(r), matrix_norm);
    check(VecAXPY(x, 1, change));
    options.max_iterations -= more.iterations;
    result.iterations += more.iterations;
    result.status = more.status;
    const double level = result.history.back();
    for (const double value : std::span(more.history).subspan(1))
      result.history.push_back(level * value);
  }
}

}  // namespace modegrid::petsc
