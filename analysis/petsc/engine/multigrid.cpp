#include "modegrid/petsc/engine/multigrid.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/petsc/engine/floating_regions.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::petsc {
namespace {

Vector complement_of(Vec mask) {
  Vector rest = copy_of(mask);
  check(VecScale(rest, -1));
  check(VecShift(rest, 1));
  return rest;
}

/// The DMDA's interpolation, except between free and fixed points: a fixed point needs no
/// correction, and must not hand one on.
Matrix interpolation_between(DM coarse, Vec coarse_free, DM fine, Vec fine_free) {
  Matrix p;
  check(DMCreateInterpolation(coarse, fine, p.place(), nullptr));
  Matrix among_fixed;
  check(MatDuplicate(p, MAT_COPY_VALUES, among_fixed.place()));
  check(MatDiagonalScale(among_fixed, complement_of(fine_free), complement_of(coarse_free)));
  check(MatDiagonalScale(p, fine_free, coarse_free));
  check(MatAXPY(p, 1, among_fixed, SAME_NONZERO_PATTERN));
  return p;
}

Vector diagonal_of(Mat a) {
  Vector diagonal;
  check(MatCreateVecs(a, nullptr, diagonal.place()));
  check(MatGetDiagonal(a, diagonal));
  return diagonal;
}

/// The last pivot of a singular matrix is rounding noise, and would swamp the correction.
void regularise(Mat a) {
  const Vector diagonal = diagonal_of(a);
  check(VecScale(diagonal, 1e-10));
  check(MatDiagonalSet(a, diagonal, ADD_VALUES));
}

double gershgorin_bound(Mat a) {
  const Vector diagonal = diagonal_of(a);
  check(VecReciprocal(diagonal));
  Matrix scaled;
  check(MatDuplicate(a, MAT_COPY_VALUES, scaled.place()));
  check(MatDiagonalScale(scaled, diagonal, nullptr));
  PetscReal bound = 0;
  check(MatNorm(scaled, NORM_INFINITY, &bound));
  return bound;
}

}  // namespace

Multigrid::Multigrid(const Problem& whole, const Plan& plan)
    : method_(whole, plan),
      model_(*whole.system().model()),
      width_(std::max(1, model_.formulas.equations[0].radius())) {
  const auto terms = static_cast<double>(model_.formulas.equations[0].size());
  require_memory(static_cast<double>(whole.grid().unknowns()) / rank_count() * (200 + 20 * terms),
                 "each rank's part of the problem");
  Level& level =
      levels_.emplace_back(Level{{whole.grid(), model_.intervals, width_, method_.coarsening()}});
  const bool has_part = volume(grid().part().size) > 0;
  StencilField rows;
  together([&] {
    rows = part_.emplace(whole.spec(), has_part ? grid().part() : analysis::Part{}).matrix().matrix;
  });
  level.a = grid().matrix(rows, 1);
  level.free = vector([](const analysis::System& part) {
    Buffer mask(part.matrix().matrix.grid().unknowns());
    std::ranges::fill(mask, 1.0);
    for (const Index i : solver::fixed_unknowns(part.matrix().matrix)) mask[i] = 0;
    return mask;
  });
}

Vector Multigrid::vector(const std::function<Buffer(const analysis::System&)>& sample) const {
  Buffer values;
  together([&] { values = sample(part_.value()); });
  return grid().vector(values);
}

void Multigrid::add_level(const Offset& stride) {
  Level& coarse = levels_.emplace_back(Level{levels_.back().grid.coarsened()});
  Level& fine = levels_[levels_.size() - 2];
  Matrix injection;
  check(DMCreateInjection(coarse.grid.dm(), fine.grid.dm(), injection.place()));
  check(DMCreateGlobalVector(coarse.grid.dm(), coarse.free.place()));
  check(MatRestrict(injection, fine.free, coarse.free));
  fine.interpolation =
      interpolation_between(coarse.grid.dm(), coarse.free, fine.grid.dm(), fine.free);
  if (method_.is_galerkin()) {
    check(MatPtAP(fine.a, fine.interpolation, MAT_INITIAL_MATRIX, PETSC_DEFAULT, coarse.a.place()));
    return;
  }
  StencilField rows;
  together([&] {
    if (volume(coarse.grid.part().size) > 0)
      rows = analysis::Discretisation(model_, stride, coarse.grid.part()).matrix().matrix;
  });
  // PETSc restricts by the transposed interpolation, which sums where full weighting averages.
  coarse.a = coarse.grid.matrix(rows, static_cast<double>(volume(stride)));
}

void Multigrid::set_up() {
  const int grids = method_.grids(grid().ranks() * Offset::cube(3, 2 * width_));
  for (Offset stride = kUnitBox; std::ssize(levels_) < grids;)
    add_level(stride = stride * method_.coarsening());

  if (FloatingRegions(matrix(), free()).any()) regularise(levels_.back().a);

  create_solver(
      method_.solver_options(grids, [&](int depth) { return gershgorin_bound(levels_[depth].a); }));

  PC cycle = nullptr;
  check(KSPGetPC(solver(), &cycle));
  for (int depth = 0; depth < grids; ++depth) {
    const int level = grids - 1 - depth;
    KSP smoother = nullptr;
    check(PCMGGetSmoother(cycle, level, &smoother));
    check(KSPSetOperators(smoother, levels_[depth].a, levels_[depth].a));
    if (level > 0) check(PCMGSetInterpolation(cycle, level, levels_[depth].interpolation));
  }
  check(KSPSetUp(solver()));
}

std::vector<std::string> Multigrid::warnings() const {
  std::vector<std::string> warnings;
  const LevelMethod& finest = method_.method().levels[0];
  if (rank_count() > 1 &&
      (has_sweep_order(finest.pre_smoother) || has_sweep_order(finest.post_smoother)))
    warnings.emplace_back(
        "each rank sweeps its own part, so convergence depends on the number of ranks");
  PetscInt coarsest = 0;
  check(VecGetSize(levels_.back().free, &coarsest));
  if (coarsest > 100'000)
    warnings.push_back(fmt::format(
        "the coarsest grid has {} points, and each rank factorises all of it", coarsest));
  return warnings;
}

}  // namespace modegrid::petsc
