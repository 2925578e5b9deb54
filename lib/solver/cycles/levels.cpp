#include <algorithm>
#include <optional>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/method/star_parts.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/matrix/star.hpp"

namespace modegrid::solver {
bool is_small_enough(const Grid& grid, const Method& method, int depth) {
  constexpr Index kSolvedDirectly = 64;
  if (method.grids > 0) return depth + 1 >= method.grids;
  if (method.coarsest_size > 0) return reach(grid.size) <= method.coarsest_size;
  return depth > 0 && grid.unknowns() <= kSolvedDirectly * grid.components();
}

namespace {

/// The finest operator as a star, which is looked for at most once.
class Rescaling {
 public:
  explicit Rescaling(const Operator& finest) : finest_(finest) {}

  Operator on(const Grid& coarse, const Offset& stride) {
    const bool torus =
        std::all_of(coarse.periodic.begin(), coarse.periodic.begin() + coarse.dim, std::identity());
    if (!star_ && !finest_.dissipation) {
      if (const auto stencil = torus ? as_constant(finest_.matrix) : as_star(finest_.matrix))
        star_ = StarParts::of(*stencil);
    }
    const bool walls_fit =
        std::ranges::all_of(coarse.wall, [](const auto& sides) { return sides[0] == 1; });
    if (!star_ || !(torus || walls_fit))
      throw NeedsInput(
          "rediscretisation needs the operator as a function of h, and rescaling a constant "
          "stencil on the axes between Dirichlet walls",
          NeedsInput::Input::galerkin);
    Operator result =
        torus ? StencilField(coarse, star_->at(stride)) : star_field(coarse, star_->at(stride));
    result.h = finest_.h * reach(stride);
    return result;
  }

 private:
  const Operator& finest_;
  std::optional<StarParts> star_;
};

Operator coarse_operator(const Operator& finest, Rescaling& rescaling, Level& fine,
                         const LevelMethod& rule, const Offset& stride) {
  if (rule.coarse == CoarseOperator::rescale ||
      (rule.coarse == CoarseOperator::rediscretize && !finest.rediscretize))
    return rescaling.on(fine.grids->coarse, stride);
  if (rule.coarse == CoarseOperator::rediscretize) {
    if (auto coarse = finest.rediscretize(fine.grids->coarse, stride)) return *coarse;
  }
  const Transfers& t = transfers_of(fine, rule);
  const auto project = [&](const StencilField& a) {
    if (rule.coarse == CoarseOperator::faces) return merged_faces(t.grids, a);
    return galerkin_product(t.grids, t.restriction, a, t.prolongation, t.restriction_scale);
  };
  Operator coarse(rule.coarse == CoarseOperator::schur ? schur_operator(t.grids, fine.a.matrix)
                                                       : project(fine.a.matrix));
  coarse.h = finest.h * reach(stride);
  if (fine.a.dissipation) coarse.dissipation = project(*fine.a.dissipation);
  return coarse;
}

void allocate_vectors(std::vector<Level>& levels) {
  // Vectors that start at the same place in a page would compete for the same cache sets.
  const auto padded = [](const Level& level) {
    return (level.matrix.grid().unknowns() + 79) / 8 * 8;
  };
  Index total = -2 * padded(levels[0]);
  for (const Level& level : levels) total += 3 * padded(level);
  levels[0].memory = Buffer(total);
  double* next = levels[0].memory.data();
  for (Level& level : levels) {
    for (View* vector : {&level.work, &level.u, &level.f}) {
      *vector = View(next, level.matrix.grid().unknowns());
      next += padded(level);
      if (&level == levels.data()) break;
    }
  }
}

}  // namespace

const Transfers& transfers_of(Level& level, const LevelMethod& rule) {
  if (!level.transfers) level.transfers.emplace(*level.grids, level.a.matrix, rule);
  return *level.transfers;
}

std::vector<Level> build_levels(const Operator& a, const Method& method, Kernels kernels) {
  Rescaling rescaling(a);

  std::vector<Level> levels;
  levels.push_back({a, RowOperator(a.matrix)});
  for (int depth = 0;; ++depth) {
    Level& fine = levels.back();
    const Grid grid = fine.matrix.grid();

    if (is_small_enough(grid, method, depth)) break;
    const LevelMethod& rule = method.level(depth);
    require_consistent(rule, grid.dim, grid.components());
    const Offset factor =
        possible_coarsening(grid, coarsening_in(rule, grid.dim), method.coarsest_size > 0);
    if (factor == kUnitBox && method.grids > 0)
      throw Error(fmt::format("the {} grid allows only {} grid(s), not {}", a.matrix.grid().shape(),
                              depth + 1, method.grids));
    if (factor == kUnitBox) break;

    fine.grids.emplace(grid, factor, is_cell_centred(rule));
    if (kernels == Kernels::fastest && !method.over_correction && !method.local_smoothing)
      fine.fused = FusedLevel::match(fine.a.matrix, *fine.grids, rule);
    if (!fine.fused) transfers_of(fine, rule);
    const Offset stride = fine.stride * factor;
    Operator coarse = coarse_operator(a, rescaling, fine, rule, stride);
    coarse.matrix = folded(coarse.matrix);
    if (coarse.dissipation) coarse.dissipation = folded(*coarse.dissipation);

    levels.push_back({.a = coarse, .matrix = RowOperator(coarse.matrix), .stride = stride});
  }
  allocate_vectors(levels);
  return levels;
}

double splitting_scale(const std::vector<Level>& levels, std::size_t depth) {
  const auto centre = [](const Level& level) {
    return level.a.matrix.at(level.matrix.grid().size / Offset{2, 2, 2, 2})[{}];
  };
  return depth == 0 ? 1 : centre(levels[depth]) / centre(levels[0]);
}

}  // namespace modegrid::solver
