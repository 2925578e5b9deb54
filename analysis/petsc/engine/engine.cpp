#include "modegrid/petsc/engine/engine.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/petsc/engine/aggregated.hpp"
#include "modegrid/petsc/engine/floating_regions.hpp"
#include "modegrid/petsc/engine/iteration.hpp"
#include "modegrid/petsc/engine/multigrid.hpp"
#include "modegrid/runs/engine.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/solve_parts.hpp"

namespace modegrid::petsc {
namespace {

using analysis::System;

std::unique_ptr<DistributedSolver> distribute(const Problem& problem, const Plan& plan) {
  if (plan.method && !has_aggregates(*plan.method))
    return std::make_unique<Multigrid>(problem, plan);
  return std::make_unique<Aggregated>(problem, plan);
}

/// Returns the number of empty rows. Only a source that was made up may be dropped there.
Index clear_inactive(Vec inactive, Vec b, const solver::Options& settings) {
  if (inactive == nullptr) return 0;
  const Vector there = copy_of(b);
  check(VecPointwiseMult(there, b, inactive));
  if (settings.allowed_incompatibility < 1 && norm_of(there) > 0)
    throw Error("an equation is empty, but its right-hand side is not zero");
  check(VecAXPY(b, -1, there));
  return static_cast<Index>(norm_of(inactive, NORM_1));
}

class PetscEngine : public analysis::Engine {
 public:
  int ranks() const override { return rank_count(); }
  int rank() const override { return PetscGlobalRank; }
  void together(const std::function<void()>& work) override { petsc::together(work); }

  SharedSolution solve(const Problem& problem, const SolveRequest& request, bool gathers) override {
    if (request.stop != solver::StopRule::residual || request.defect_corrections)
      throw Error("PETSc cannot express defect correction, or a stop rule other than the residual");
    const auto distributed = distribute(problem, request.plan);
    DistributedSolver& multigrid = *distributed;
    const bool has_exact = problem.spec().data.exact || !problem.spec().data.exact_by_field.empty();
    const analysis::Model* model = problem.system().model();
    const bool discrete = has_exact && model != nullptr && !model->formulas.pde;
    const Vector b =
        multigrid.vector([&](const System& part) { return discrete ? part.exact() : part.rhs(); });
    if (discrete) check(MatMult(multigrid.matrix(), copy_of(b), b));
    const Vector start = multigrid.vector(&System::start);
    if (!std::isfinite(norm_of(b) + norm_of(start)))
      throw Error("the right-hand side or the start vector is not finite");

    PetscReal least = 0;
    check(VecMin(diagonal_sizes(multigrid.matrix(), b), nullptr, &least));
    if (least == 0) throw Error("a zero diagonal entry, as of a pressure, needs the native engine");
    solver::Options settings = analysis::solver_options(problem, request);
    if (!request.max_iterations && problem.grid().components() > 1) settings.max_iterations = 1000;
    Solution solution{.u = {}, .result = {.history = {0}}};
    solution.inactive_cells = clear_inactive(multigrid.inactive(), b, settings);
    const Vector x = fixed_values(multigrid, b);
    // Identity rows may dominate b, and must not make the rest look converged.
    const double reference = std::min(norm_of(b), norm_of(residual_of(multigrid.matrix(), b, x)));
    const FloatingRegions regions(multigrid.matrix(), multigrid.free());
    PetscReal matrix_norm = 0;
    check(MatNorm(multigrid.matrix(), NORM_INFINITY, &matrix_norm));
    solution.setup_seconds = seconds_for([&] { multigrid.set_up(); });
    solution.plan = multigrid.plan();
    solution.solve_seconds = seconds_for([&] {
      if (reference == 0) return;
      const double share = make_compatible(regions, b, reference, settings);
      check(VecPointwiseMult(start, start, multigrid.free()));
      check(VecAXPY(x, 1, start));
      solution.result = iterate(multigrid, b, x, settings, reference, matrix_norm);
      refine(multigrid, b, x, settings, reference, matrix_norm, solution.result);
      solution.result.incompatibility = share > settings.tolerance / 2 ? share : 0;
      regions.remove_from(x);
    });
    if (has_exact) {
      const Vector error = multigrid.vector(&System::exact);
      check(VecAXPY(error, -1, x));
      regions.remove_from(error);
      solution.max_error = norm_of(error, NORM_INFINITY);
    }
    Share share = multigrid.share_of(x, gathers);
    solution.u = std::move(share.values);
    solution.warnings = multigrid.warnings();
    return {std::move(solution), share.first};
  }

  Measurement measure(const Problem& problem, const Method& method) override {
    Multigrid multigrid(
        analysis::changed(problem, [](ProblemSpec& spec) { spec.data.start = Random{}; }),
        {method});
    multigrid.set_up();
    const FloatingRegions regions(multigrid.matrix(), multigrid.free());
    const Vector error = multigrid.vector(&System::start);
    check(VecPointwiseMult(error, error, multigrid.free()));
    const Vector defect = copy_of(error);
    const Vector correction = copy_of(error);
    PC cycle = nullptr;
    check(KSPGetPC(multigrid.solver(), &cycle));
    return analysis::settled_factor({.normalise =
                                         [&] {
                                           regions.remove_from(error);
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
  static double make_compatible(const FloatingRegions& regions, Vec b, double reference,
                                const solver::Options& settings) {
    if (!regions.any()) return 0;
    if (!regions.are_symmetric())
      throw Error("a singular problem that is not symmetric needs the native engine");
    const double share = regions.remove_from(b) / reference;
    if (share > std::max(settings.tolerance / 2, settings.allowed_incompatibility)) {
      throw Error(
          fmt::format("the matrix is singular (the rows of a region sum to zero) and the "
                      "right-hand side is incompatible: "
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
