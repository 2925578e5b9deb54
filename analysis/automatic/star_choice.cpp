#include <cmath>
#include <optional>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/method/star_parts.hpp"
#include "modegrid/solver/matrix/star.hpp"

namespace modegrid::automatic {
namespace {

/// The operator as a star, if it is one that red-black smoothing suits on all of its grids.
std::optional<StarParts> as_mild_star(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.dim == 1 || grid.size[axis] < 31 || grid.origin[axis] != 1 ||
        grid.wall[axis] != std::array{1.0, 1.0})
      return std::nullopt;
  }
  const auto stencil = solver::as_star(matrix);
  if (!stencil || std::ssize(*stencil) != 2 * grid.dim + 1) return std::nullopt;
  const StarParts star = StarParts::of(*stencil).value();
  for (int axis = 0; axis < grid.dim; ++axis) {
    // The cell Peclet number must stay below 1 down to eight intervals.
    if (!(std::abs(star.convection[axis]) * grid.size[axis] <= 8 * star.diffusion[axis]))
      return std::nullopt;
  }
  return star.reaction >= 0 ? std::optional(star) : std::nullopt;
}

/// Red-black cycles that coarsen only the strongly coupled axes.
Method red_black_for(const StarParts& star, const Grid& grid) {
  Method method{.levels = {}};
  const Smoother plain = parse_smoother("red-black", {.dim = grid.dim});
  // About the best weights for these sweeps, as `optimize` finds them for Poisson's
  // equation. Semi-coarsening makes the axes about equally strong, so that one stands for all.
  const Smoother over_relaxed = parse_smoother(
      grid.dim == 2 ? "red-black(omega=1.2)" : "red-black(omega=1.3)", {.dim = grid.dim});

  Offset stride = kUnitBox;
  Offset points = grid.size;
  while (true) {
    const auto strength = [&](int axis) {
      return points[axis] < 2 ? 0 : star.diffusion[axis] / (stride[axis] * stride[axis]);
    };
    const double strongest = std::max({strength(0), strength(1), strength(2)});
    if (strongest == 0) break;
    LevelMethod level{.pre_smoother = {},
                      .post_smoother = {},
                      .coarsening = kUnitBox,
                      .coarse = CoarseOperator::rescale};
    int axes = 0;
    double weak = 0;
    bool oscillates = false;
    for (int axis = 0; axis < grid.dim; ++axis) {
      if (strength(axis) < strongest / 2) {
        weak += strength(axis);
        continue;
      }
      level.coarsening[axis] = 2;
      points[axis] /= 2;
      stride[axis] *= 2;
      ++axes;
      oscillates =
          oscillates || std::abs(star.convection[axis]) * stride[axis] > star.diffusion[axis];
    }
    // Past a cell Peclet number of 1, a coarse grid misleads.
    if (oscillates) {
      method.grids = static_cast<int>(method.levels.size()) + 1;
      break;
    }
    // Along a single dominant axis, plain red-black is cyclic reduction, and so nearly exact.
    const bool one_dimensional = axes == 1 && weak < strongest / 10;
    level.pre_smoother = level.post_smoother = one_dimensional ? plain : over_relaxed;
    level.pre = one_dimensional ? 1 : 2;
    level.post = one_dimensional ? 1 : grid.dim;
    if (axes == grid.dim) level.coarsening = LevelMethod{}.coarsening;
    method.levels.push_back(level);
  }
  while (method.levels.size() > 1 &&
         method.levels.back() == method.levels[method.levels.size() - 2])
    method.levels.pop_back();
  if (method.grids == 0) method.coarsest_size = 3;
  return method;
}

}  // namespace

std::optional<Choice> choose_for_star(const StencilField& matrix) {
  const auto star = as_mild_star(matrix);
  if (!star) return std::nullopt;
  const Method method = red_black_for(*star, matrix.grid());
  return Choice{{{.method = method, .krylov = solver::Krylov::none, .mixed_precision = true}},
                method.levels.size() > 1 ? "constant anisotropic diffusion along the axes"
                                         : "constant, nearly isotropic diffusion"};
}

}  // namespace modegrid::automatic
