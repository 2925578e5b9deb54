#include "modegrid/petsc/petsc_method.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {
namespace {

/// For questions about a smoother that do not depend on the operator.
double any_bound() { return 1e30; }

void append(const std::string& prefix, const PetscOptions& some, PetscOptions& all) {
  for (const auto& [name, value] : some) all.emplace_back(prefix + name, value);
}

Plan completed(const Problem& problem, Plan plan) {
  if (problem.system().cells() != nullptr || plan.complex_shift != 0 ||
      (plan.method && needs_cells(*plan.method)))
    throw Error(
        "PETSc cannot express methods on cells, or complex numbers; leave the method open, or use "
        "the native engine");
  if (problem.system().model() == nullptr)
    throw Error("PETSc's own multigrid needs formulas; for a matrix, leave the method open");
  if (!plan.method) plan.krylov = plan.krylov.value_or(solver::Krylov::gmres);
  plan.method =
      plan.method ? fitted_to(problem.dim(), *plan.method) : standard_method(problem, "ilu");
  return plan;
}

}  // namespace

PetscMethod::PetscMethod(const Problem& problem, const Plan& given)
    : dim_(problem.dim()),
      plan_(completed(problem, given)),
      method_(plan_.method.value()),
      coarsening_(coarsening_in(method_.levels[0], dim_)) {
  const Model& model = *problem.system().model();
  intervals_ = model.intervals;
  if (problem.system().is_nonlinear() || problem.grid().components() > 1 || model.cell_centred ||
      model.anchor_outer)
    throw Error(
        "PETSc's own multigrid takes linear scalar problems on vertex-centred grids, anchored at "
        "the wall; for others, leave the method open");
  if (const Plan nearest = nearest_plan(); nearest != plan_) throw Inexpressible(plan_, nearest);
}

Plan PetscMethod::nearest_plan() const {
  Method method = method_;
  const auto any_level = [&](auto holds) { return std::ranges::any_of(method_.levels, holds); };
  const bool needs_galerkin = any_level([&](const LevelMethod& l) {
    return l.coarse == CoarseOperator::schur || l.coarse == CoarseOperator::rescale ||
           l.coarse == CoarseOperator::faces || l.coarse != method_.levels[0].coarse;
  });
  const bool mixed_coarsening =
      any_level([&](const LevelMethod& l) { return coarsening_in(l, dim_) != coarsening_; });
  for (LevelMethod& level : method.levels) {
    for (Smoother* smoother : {&level.pre_smoother, &level.post_smoother}) {
      if (!petsc_smoother(*smoother, 1, dim_, any_bound))
        *smoother = parse_smoother(nearest_petsc_smoother(*smoother, dim_), {.dim = dim_});
    }
    if (needs_galerkin) level.coarse = CoarseOperator::galerkin;
    if (mixed_coarsening) level.coarsening = LevelMethod{}.coarsening;
    if (level.restriction != Restriction::transpose)
      level.restriction = Restriction::full_weighting;
    level.prolongation = Prolongation::linear;
    level.residual_scale = level.correction_scale = 1;
    level.visits = 0;
  }
  if (method.cycle != Cycle::v) method.cycle = Cycle::w;
  if (method.grids == 1) method.grids = 2;
  method.over_correction = false;
  method.local_smoothing.reset();
  return {.method = method,
          .krylov = plan_.krylov >= solver::Krylov::orthomin ? solver::Krylov::gmres : plan_.krylov,
          .mixed_precision = plan_.mixed_precision};
}

int PetscMethod::grids(const Offset& least) const {
  Offset intervals = intervals_;
  const auto can_coarsen = [&] {
    for (int axis = 0; axis < dim_; ++axis) {
      if (coarsening_[axis] > 1 && (intervals[axis] % coarsening_[axis] != 0 ||
                                    intervals[axis] / coarsening_[axis] < std::max(2, least[axis])))
        return false;
    }
    return true;
  };
  const int small_enough = method_.coarsest_size > 0 ? method_.coarsest_size : 3;
  int count = 1;
  for (; can_coarsen(); ++count, intervals = intervals / coarsening_) {
    if (method_.grids > 0 ? count == method_.grids
                          : count > 1 && reach(intervals) - 1 <= small_enough)
      break;
  }
  if (count < std::max(2, method_.grids)) {
    throw Error(fmt::format(
        "PETSc's grids must nest, and leave each rank some points, so this n allows only {} "
        "grid(s); choose an n with more factors of {}, or fewer levels or ranks",
        count, reach(coarsening_)));
  }
  return count;
}

bool PetscMethod::is_symmetric() const {
  return std::ranges::all_of(method_.levels, [&](const LevelMethod& level) {
    const PetscOptions down = *petsc_smoother(level.pre_smoother, level.pre, dim_, any_bound);
    return down == petsc_smoother(level.post_smoother, level.post, dim_, any_bound) &&
           std::ranges::none_of(down,
                                [](const auto& option) { return option.first.ends_with("ward"); });
  });
}

PetscOptions PetscMethod::solver_options(int grids, const std::function<double(int)>& bound) const {
  const auto krylov = static_cast<std::size_t>(plan_.krylov.value_or(solver::Krylov::none));
  const std::string type =
      std::array{"richardson", is_symmetric() ? "cg" : "fcg", "bcgs", "cgs", "gmres"}[krylov];
  PetscOptions all{{"ksp_type", type}, {"ksp_norm_type", "unpreconditioned"}};
  if (type == "fcg")
    all.insert(all.end(), {{"ksp_fcg_mmax", "1"}, {"ksp_fcg_truncation_type", "standard"}});
  if (krylov > 1) all.emplace_back("ksp_pc_side", "right");
  all.insert(all.end(), {{"pc_type", "mg"},
                         {"pc_mg_levels", std::to_string(grids)},
                         {"pc_mg_cycle_type", method_.cycle == Cycle::w ? "w" : "v"}});
  std::vector<std::optional<double>> bounds(grids);
  const auto smoother = [&](int depth, const Smoother& rule, int sweeps) {
    return *petsc_smoother(rule, sweeps, dim_, [&] {
      if (!bounds[depth]) bounds[depth] = bound(depth);
      return *bounds[depth];
    });
  };
  std::vector<std::array<PetscOptions, 2>> levels;
  for (int depth = 0; depth + 1 < grids; ++depth) {
    const LevelMethod& level = method_.level(depth);
    levels.push_back({smoother(depth, level.pre_smoother, level.pre),
                      smoother(depth, level.post_smoother, level.post)});
  }
  const bool distinct = std::ranges::any_of(levels, [](const auto& l) { return l[0] != l[1]; });
  const bool uniform = std::ranges::count(levels, levels[0]) == std::ssize(levels);
  if (distinct) all.emplace_back("pc_mg_distinct_smoothup", "");
  for (int depth = 0; depth < (uniform ? 1 : grids - 1); ++depth) {
    // PETSc counts from the coarsest grid.
    const std::string prefix =
        uniform ? "mg_levels_" : fmt::format("mg_levels_{}_", grids - 1 - depth);
    append(prefix, levels[depth][0], all);
    // Without this, PETSc's second visit to a grid would discard the first.
    if (distinct && method_.cycle == Cycle::w)
      all.emplace_back(prefix + "ksp_initial_guess_nonzero", "");
    if (distinct) append(prefix + "up_", levels[depth][1], all);
  }
  if (method_.coarsest_sweeps > 0) {
    append("mg_coarse_",
           smoother(grids - 1, method_.level(grids - 1).post_smoother, method_.coarsest_sweeps),
           all);
    all.emplace_back("mg_coarse_ksp_norm_type", "none");
  }
  return all;
}

PetscOptions PetscMethod::grid_options() const {
  PetscOptions all{{"pc_mg_galerkin", is_galerkin() ? "both" : "none"}};
  for (int axis = 0; axis < dim_; ++axis) {
    if (coarsening_[axis] != 2)
      all.emplace_back(std::string("da_refine_") + "xyz"[axis], std::to_string(coarsening_[axis]));
  }
  return all;
}

}  // namespace modegrid::analysis
