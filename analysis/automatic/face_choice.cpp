#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/automatic/texture.hpp"
#include "modegrid/solver/transfers/coarsening.hpp"

namespace modegrid::automatic {
namespace {

constexpr int kPoints = -1;

/// The least share that `axis` has anywhere of the strongest coupling that the smoother does not
/// solve.
double least_share(const std::vector<Strengths>& slices, int axis, int lines) {
  double least = 1;
  for (const Strengths& slice : slices) {
    for (int other = 0; other < 3; ++other) {
      if (other != lines && slice[other] > 0) least = std::min(least, slice[axis] / slice[other]);
    }
  }
  return least;
}

/// An axis that dominates somewhere, and is weak elsewhere, so that no coarsening suits all places.
int stretched_axis(const Grid& grid, const std::vector<Strengths>& slices) {
  int best = kPoints;
  double most = 8;
  for (int axis = 0; axis < grid.dim; ++axis) {
    for (Strengths slice : slices) {
      const double own = std::exchange(slice[axis], 0);
      if (!grid.periodic[axis] && own > most * std::ranges::max(slice))
        std::tie(best, most) = std::pair(axis, own / std::ranges::max(slice));
    }
  }
  return best;
}

/// An axis along which the coefficient is far rougher than along the others.
int axis_across_layers(const Grid& grid, const Texture& texture) {
  for (int axis = 0; axis < grid.dim; ++axis) {
    std::array others = texture.roughness;
    const double own = std::exchange(others[axis], 0);
    if (!grid.periodic[axis] && own > 1 && own > 2 * std::ranges::max(others)) return axis;
  }
  return kPoints;
}

struct FaceRecipe {
  std::string observation;
  int lines = kPoints;
  /// Layers are never merged with each other.
  bool keeps_layers = false;
  double omega = 1.15;
  /// Reversed colours make the cycle symmetric. That wastes half a sweep, and pays only over many
  /// iterations.
  bool is_symmetric = false;
  /// The first depth that visits the next grid twice.
  int first_w = 1;
  /// From this depth on, operator-dependent interpolation keeps apart what merging would join.
  int first_robust = std::numeric_limits<int>::max();
};

std::optional<FaceRecipe> recipe_for(const solver::ReducedSystem& system, const Texture& texture) {
  const Grid& grid = system.matrix.grid();
  const double roughness = std::ranges::max(texture.roughness);
  const int stretched = stretched_axis(grid, texture.slices);
  // The rounding of the flux along a line would drown what crosses it.
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.size[axis] > 1 && least_share(texture.slices, axis, kPoints) < 2e-5)
      return std::nullopt;
  }
  const bool flows = texture.convection * reach(grid.size) > 2;
  if (!flows && roughness < 0.1 && texture.jumps + texture.walls == 0 && system.fixed.empty()) {
    if (grid.unknowns() < 2000) return std::nullopt;
    return FaceRecipe{.observation = "smoothly varying diffusion along the axes",
                      .lines = stretched};
  }
  // What follows takes more iterations than the robust methods, and saves time only on large grids.
  if (grid.unknowns() < 100'000) return std::nullopt;
  if (flows) {
    // In 2D, a factorisation follows a flow far better.
    if (grid.dim == 2 || texture.jumps > 0) return std::nullopt;
    return FaceRecipe{
        .observation = "convection and diffusion along the axes", .omega = 1, .first_w = 0};
  }
  if (const int across = axis_across_layers(grid, texture); across != kPoints)
    return FaceRecipe{.observation = "diffusion in layers",
                      .lines = across,
                      .keeps_layers = true,
                      .is_symmetric = true,
                      .first_w = 0};
  // Where neighbours have little in common, no merged cell represents its parts.
  if (roughness > 1.5) return std::nullopt;
  FaceRecipe recipe{.observation = "rough diffusion along the axes",
                    .lines = stretched,
                    .is_symmetric = true,
                    .first_w = 0};
  if (texture.jumps > 0) recipe.observation = "diffusion along the axes, with jumps";
  if (texture.jumps > 0 || roughness > 0.4) recipe.first_robust = grid.dim == 3 ? 2 : 3;
  return recipe;
}

LevelMethod level_of(const FaceRecipe& recipe, int depth, const Offset& factor, int dim) {
  if (depth >= recipe.first_robust) {
    const Smoother ilu = parse_smoother("ilu(sigma=1)", {.dim = dim});
    return {ilu, ilu, 1, 1, factor, Restriction::transpose, Prolongation::operator_dependent};
  }
  const auto smoother = [&](bool reversed) {
    return parse_smoother(
        fmt::format("{}omega={}{})",
                    recipe.lines == kPoints ? "red-black("
                                            : fmt::format("zebra(axis={}, ", "xyz"[recipe.lines]),
                    recipe.omega, reversed ? ", first=odd" : ""),
        {.dim = dim});
  };
  LevelMethod level{smoother(false),
                    smoother(recipe.is_symmetric),
                    2,
                    2,
                    factor,
                    Restriction::cell_constant,
                    Prolongation::cell_constant,
                    CoarseOperator::faces};

  // On grids that shrink only by half, the work of a W-cycle would not stay linear. Small grids
  // cost more in calls than in points.
  constexpr int kMostDoublings = 4;
  if (depth >= recipe.first_w && depth < recipe.first_w + kMostDoublings &&
      depth + 1 < recipe.first_robust && volume(factor) > 2)
    level.visits = 2;
  return level;
}

}  // namespace

std::optional<Choice> choose_for_faces(const solver::ReducedSystem& system) {
  // The share of the strongest coupling that an axis needs, for relaxation to smooth along it.
  constexpr double kLeastShare = 0.3;
  Grid grid = system.matrix.grid();
  if (grid.dim < 2 || !solver::is_on_axes(system.matrix) || !system.survey.is_m_matrix ||
      system.has_islands || system.survey.size_range > 1e20)
    return std::nullopt;
  Texture texture = sample_texture(system.matrix);
  const std::optional<FaceRecipe> recipe =
      texture.slices.empty() ? std::nullopt : recipe_for(system, texture);
  if (!recipe) return std::nullopt;
  const bool is_diffusive = recipe->omega > 1;
  Method method{.levels = {}, .coarsest_size = 4};
  int partial_steps = 0;
  for (int depth = 0; reach(grid.size) > method.coarsest_size; ++depth) {
    Offset factor = kUnitBox;
    for (int axis = 0; axis < grid.dim; ++axis)
      factor[axis] =
          grid.size[axis] > 1 &&
                  (!is_diffusive || least_share(texture.slices, axis, recipe->lines) >= kLeastShare)
              ? 2
              : 1;
    if (recipe->keeps_layers && grid.unknowns() > 4 * grid.size[recipe->lines])
      factor[recipe->lines] = 1;
    factor = solver::possible_coarsening(grid, factor, true);
    if (factor == kUnitBox) {
      // No axis is strong everywhere.
      if (grid.unknowns() > 2000) return std::nullopt;
      method.grids = depth + 1;
      break;
    }
    // Each step that leaves out an axis costs a V-cycle some of its rate.
    constexpr int kMostPartialSteps = 2;
    const bool is_partial =
        factor != solver::possible_coarsening(grid, Offset::cube(grid.dim, 2), true);
    if (is_partial && !recipe->keeps_layers && ++partial_steps > kMostPartialSteps)
      return std::nullopt;
    method.levels.push_back(level_of(*recipe, depth, factor, grid.dim));
    grid = solver::Coarsening(grid, factor, true).coarse;
    for (Strengths& slice : texture.slices) {
      for (int axis = 0; axis < 3; ++axis)
        slice[axis] *= grid.size[axis] > 1 ? 1.0 / (factor[axis] * factor[axis]) : 0;
    }
  }
  if (method.levels.empty()) return std::nullopt;
  return Choice{{{.method = method,
                  .krylov = system.is_symmetric ? solver::Krylov::cg : solver::Krylov::orthomin,
                  .mixed_precision = true}},
                recipe->observation};
}

}  // namespace modegrid::automatic
