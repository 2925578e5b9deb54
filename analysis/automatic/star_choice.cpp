#include <cmath>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/solver/matrix/star.hpp"

namespace modegrid::automatic {
namespace {

/// A constant stencil on the axes alone, as diffusion, convection and reaction, each of which
/// scales in its own way with the mesh size.
struct Star {
  int dim;
  double sign;
  std::array<double, 3> diffusion{};
  std::array<double, 3> convection{};
  double reaction = 0;

  Stencil<double> at(const Offset& stride) const {
    Stencil<double> stencil(dim, {{Offset{}, reaction}});
    for (int axis = 0; axis < dim; ++axis) {
      const double second = diffusion[axis] / (stride[axis] * stride[axis]);
      stencil.add({}, 2 * second);
      for (const int side : {-1, 1})
        stencil.add(Offset::along(axis, side), side * convection[axis] / stride[axis] - second);
    }
    return sign * stencil;
  }
};

/// The operator as a star, if it is one that red-black smoothing suits on all of its grids.
std::optional<Star> as_mild_star(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.dim == 1 || grid.size[axis] < 31 || grid.origin[axis] != 1 ||
        grid.wall[axis] != std::array{1.0, 1.0})
      return std::nullopt;
  }
  const auto stencil = solver::as_star(matrix);
  if (!stencil || std::ssize(*stencil) != 2 * grid.dim + 1) return std::nullopt;
  Star star{grid.dim, (*stencil)[{}] < 0 ? -1.0 : 1.0};
  const double centre = star.reaction = std::abs((*stencil)[{}]);
  for (int axis = 0; axis < grid.dim; ++axis) {
    const double before = star.sign * (*stencil)[Offset::along(axis, -1)];
    const double after = star.sign * (*stencil)[Offset::along(axis, 1)];
    star.diffusion[axis] = -(before + after) / 2;
    star.convection[axis] = (after - before) / 2;
    star.reaction += before + after;
    // The cell Peclet number must stay below 1 down to eight intervals.
    if (before >= 0 || after >= 0 ||
        std::abs(star.convection[axis]) * grid.size[axis] > 8 * star.diffusion[axis])
      return std::nullopt;
  }
  if (std::abs(star.reaction) < 1e-14 * centre) star.reaction = 0;
  return star.reaction >= 0 ? std::optional(star) : std::nullopt;
}

/// Red-black cycles that coarsen only the strongly coupled axes.
Candidate red_black_for(const Star& star, const Grid& grid) {
  Candidate candidate{.mixed_precision = true};
  candidate.method.levels.clear();
  const Smoother plain = parse_smoother("red-black", {.dim = grid.dim});
  // About the best weights for these sweeps, as `optimize` finds them for Poisson's
  // equation. Semi-coarsening makes the axes about equally strong, so that one stands for all.
  const Smoother over_relaxed = parse_smoother(
      grid.dim == 2 ? "red-black(omega=1.2)" : "red-black(omega=1.3)", {.dim = grid.dim});
  std::vector<std::array<std::string, 4>> described;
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
                      .coarse = CoarseOperator::rediscretize};
    std::string axes;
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
      axes += "xyz"[axis];
      oscillates =
          oscillates || std::abs(star.convection[axis]) * stride[axis] > star.diffusion[axis];
    }
    // Past a cell Peclet number of 1, a coarse grid misleads.
    if (oscillates) {
      candidate.method.grids = static_cast<int>(described.size()) + 1;
      break;
    }
    // Along a single dominant axis, plain red-black is cyclic reduction, and so nearly exact.
    const bool one_dimensional = axes.size() == 1 && weak < strongest / 10;
    level.pre_smoother = level.post_smoother = one_dimensional ? plain : over_relaxed;
    level.pre = one_dimensional ? 1 : 2;
    level.post = one_dimensional ? 1 : grid.dim;
    candidate.method.levels.push_back(level);
    described.push_back(
        {level.pre_smoother.name, std::to_string(level.pre), axes, std::to_string(level.post)});
  }
  while (described.size() > 1 && described.back() == described[described.size() - 2])
    described.pop_back();
  candidate.method.levels.resize(described.size());
  candidate.method.coarsest_size = 3;
  const auto per_level = [&](std::size_t part) {
    std::string text;
    for (const auto& level : described) text += (text.empty() ? "" : ";") + level[part];
    return text;
  };
  candidate.options = {{"smoother", per_level(0)},   {"pre", per_level(1)},
                       {"post", per_level(3)},       {"coarse", "rediscretize"},
                       {"coarsening", per_level(2)}, {"coarsest", "3"}};
  if (candidate.method.grids > 0)
    candidate.options.back() = {"levels", std::to_string(candidate.method.grids)};
  return candidate;
}

}  // namespace

std::optional<Choice> choose_for_star(const StencilField& matrix) {
  const auto star = as_mild_star(matrix);
  if (!star) return std::nullopt;
  Choice choice{matrix};
  choice.candidates.push_back(red_black_for(*star, matrix.grid()));
  choice.observation = choice.candidates[0].method.levels.size() > 1
                           ? "constant anisotropic diffusion along the axes"
                           : "constant, nearly isotropic diffusion";
  choice.a.rediscretize = [star = *star](const Grid& coarse, const Offset& stride) {
    return solver::star_field(coarse, star.at(stride));
  };
  return choice;
}

}  // namespace modegrid::automatic
