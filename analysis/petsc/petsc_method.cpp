#include "modegrid/petsc/petsc_method.hpp"

#include <fmt/format.h>

#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

/// For questions about a smoother that do not depend on the operator.
double any_bound() { return 1e30; }

void append(const std::string& prefix, const PetscOptions& some, PetscOptions& all) {
  for (const auto& [name, value] : some) all.emplace_back(prefix + name, value);
}

}  // namespace

PetscMethod::PetscMethod(const Problem& problem, const Options& given)
    : dim_(problem.grid().dim),
      intervals_(problem.model()->intervals),
      options_(describes_method(given) ? given
                                       : given.over({{"smoother", "ilu"}, {"krylov", "gmres"}})),
      method_(problem.method(options_)),
      coarsening_(coarsening_in(method_.levels[0], dim_)) {
  if (problem.is_nonlinear() || problem.grid().components() > 1 ||
      options_.text("centering", "vertex") != "vertex" || options_.text("anchor", "wall") != "wall")
    throw Error(
        "PETSc is used for linear scalar problems on vertex-centred grids, anchored at the wall");
  require_expressible();
}

void PetscMethod::require_expressible() const {
  Options nearest = options_;
  std::vector<std::string> lacking;
  const auto replace = [&](bool needed, const std::string& name, const std::string& value = {}) {
    if (!needed || !options_.has(name)) return;
    lacking.push_back(as_arguments({{name, options_.text(name)}}));
    nearest = value.empty() ? nearest.without(name) : nearest.with(name, value);
  };
  const auto any_level = [&](auto holds) { return std::ranges::any_of(method_.levels, holds); };
  const auto check_smoother = [&](const std::string& name, Smoother LevelMethod::*part) {
    for (const LevelMethod& level : method_.levels) {
      if (petsc_smoother(level.*part, 1, dim_, any_bound)) continue;
      return replace(true, name, nearest_petsc_smoother(level.*part, dim_));
    }
  };
  check_smoother("smoother", &LevelMethod::pre_smoother);
  check_smoother("post-smoother", &LevelMethod::post_smoother);
  replace(method_.cycle != Cycle::v && method_.cycle != Cycle::w, "cycle", "W");
  replace(method_.grids == 1, "levels", "2");
  replace(any_level([&](const LevelMethod& l) {
            return l.coarse == CoarseOperator::schur || l.coarse != method_.levels[0].coarse;
          }),
          "coarse", "galerkin");
  replace(any_level([](const LevelMethod& l) {
            return l.restriction != Restriction::full_weighting &&
                   l.restriction != Restriction::transpose;
          }),
          "restrict", "full-weighting");
  replace(any_level([](const LevelMethod& l) { return l.prolongation != Prolongation::linear; }),
          "prolong", "linear");
  replace(any_level([&](const LevelMethod& l) { return coarsening_in(l, dim_) != coarsening_; }),
          "coarsening", "full");
  replace(any_level([](const LevelMethod& l) { return l.residual_scale != 1; }), "residual-scale");
  replace(any_level([](const LevelMethod& l) { return l.correction_scale != 1; }),
          "correction-scale");
  replace(options_.text("stop", "residual") != "residual", "stop");
  for (const char* name :
       {"visits", "over-correction", "local-smoothing", "fmg", "mrs", "defect-correction"})
    replace(true, name);
  if (lacking.empty()) return;
  throw Error(fmt::format("PETSc cannot express {}; the nearest method that it can is: {}",
                          fmt::join(lacking, ", "), as_arguments(method_part(nearest))));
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
  const std::size_t krylov = index_of_choice("krylov", options_.text("krylov", "none"));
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
