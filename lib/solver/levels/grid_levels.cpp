#include <algorithm>
#include <optional>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/method/star_parts.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/levels/grid_ladder.hpp"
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

Operator coarse_operator(const Operator& finest, Rescaling& rescaling, GridLevel& fine,
                         const Offset& stride) {
  const LevelMethod& rule = fine.rule;
  if (rule.coarse == CoarseOperator::rescale ||
      (rule.coarse == CoarseOperator::rediscretize && !finest.rediscretize))
    return rescaling.on(fine.grids->coarse, stride);
  if (rule.coarse == CoarseOperator::rediscretize) {
    if (auto coarse = finest.rediscretize(fine.grids->coarse, stride)) return *coarse;
  }
  const Transfers& t = fine.transfers();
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

double centre_of(const StencilField& a) { return a.at(a.grid().size / Offset{2, 2, 2, 2})[{}]; }

}  // namespace

const Transfers& GridLevel::transfers() {
  if (!known_transfers) known_transfers.emplace(grids.value(), a.matrix, rule);
  return *known_transfers;
}

std::vector<GridLevel> grid_levels(const Operator& a, const Method& method) {
  Rescaling rescaling(a);
  std::vector<GridLevel> levels{{a, method.level(0)}};
  for (int depth = 0;; ++depth) {
    GridLevel& fine = levels.back();
    const Grid grid = fine.matrix.grid();
    if (is_small_enough(grid, method, depth)) break;
    require_consistent(fine.rule, grid.dim, grid.components());
    const Offset factor =
        possible_coarsening(grid, coarsening_in(fine.rule, grid.dim), method.coarsest_size > 0);
    if (factor == kUnitBox && method.grids > 0)
      throw Error(fmt::format("the {} grid allows only {} grid(s), not {}", a.matrix.grid().shape(),
                              depth + 1, method.grids));
    if (factor == kUnitBox) break;

    fine.grids.emplace(grid, factor, is_cell_centred(fine.rule));
    const Offset stride = fine.stride * factor;
    Operator coarse = coarse_operator(a, rescaling, fine, stride);
    coarse.matrix = folded(coarse.matrix);
    if (coarse.dissipation) coarse.dissipation = folded(*coarse.dissipation);
    levels.push_back({.a = coarse,
                      .rule = method.level(depth + 1),
                      .stride = stride,
                      .splitting_scale = centre_of(coarse.matrix) / centre_of(a.matrix)});
  }
  return levels;
}

}  // namespace modegrid::solver
