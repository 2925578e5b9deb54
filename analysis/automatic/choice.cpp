#include "modegrid/automatic/choice.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "modegrid/base/error.hpp"
#include "modegrid/fourier/analysis.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::automatic {
namespace {

using solver::Krylov;

struct Recipe {
  std::string smoother;
  int pre;
  int post;
  Cycle cycle;
  Restriction restriction;
  int coarsest;
  Krylov krylov;
};

Plan galerkin_candidate(const Recipe& recipe, const Grid& grid) {
  const bool system = grid.components() > 1;
  Method method = Method::with(parse_smoother(recipe.smoother, {.dim = grid.dim}));
  LevelMethod& level = method.levels[0];
  level.pre = recipe.pre;
  level.post = recipe.post;
  level.prolongation = system ? Prolongation::linear : Prolongation::operator_dependent;
  level.restriction = recipe.restriction;
  method.cycle = recipe.cycle;
  method.coarsest_size = recipe.coarsest;
  return {method, recipe.krylov};
}

/// What a sample of interior stencils shows.
struct Traits {
  /// The largest k h, for an equation like -Laplace(u) - k^2 u.
  double wave_number = 0;
  /// Some coupling has the sign of the diagonal, as with mixed derivatives.
  bool wrong_signs = false;
};

Traits sample_traits(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  Traits traits;
  for_each_point(Offset::cube(grid.dim, grid.components() > 1 ? 0 : 5), [&](const Offset& step) {
    const Stencil<double> stencil = matrix.at(grid.size * (step + kUnitBox) / Offset{6, 6, 6, 64});
    const double centre = stencil[{}];
    double sum = 0;
    for (const auto& [offset, value] : stencil) {
      sum += value;
      traits.wrong_signs = traits.wrong_signs || (offset != Offset{} && value / centre > 0.01);
    }
    const double share = sum / (centre - sum);
    if (share < -1e-12)
      traits.wave_number = std::max(traits.wave_number, std::sqrt(-2 * grid.dim * share));
  });
  return traits;
}

/// Whether the diagonal changes abruptly between interior neighbours. Where a flow stagnates it
/// does so too, so with `diffusion_only` what opposite couplings have in common stands for it.
bool has_jumps(const StencilField& matrix, bool diffusion_only) {
  constexpr double kJump = 8;
  const Grid& grid = matrix.grid();
  std::vector<std::array<int, 2>> pairs;
  for (int axis = 0; axis < (diffusion_only ? grid.dim : 1); ++axis) {
    const Offset step = diffusion_only ? Offset::along(axis) : Offset{};
    const std::array pair{matrix.term_of(step), matrix.term_of(-step)};
    if (pair[0] >= 0 && pair[1] >= 0) pairs.push_back(pair);
  }
  const auto size = [&](Index row, int x) {
    double sum = 0;
    for (const auto& [one, other] : pairs)
      sum += std::min(std::abs(matrix.values(row, one)[x]), std::abs(matrix.values(row, other)[x]));
    return sum;
  };
  std::set<std::array<Index, 3>> seen;
  for (Index row = 0; row < grid.rows(); ++row) {
    for (int axis = 0; axis < grid.dim; ++axis) {
      const Index other = grid.row_of(grid.row_start(row) - Offset::along(axis));
      if (other < 0 || !seen.insert({axis, matrix.row_id(row), matrix.row_id(other)}).second)
        continue;
      for (int x = 2; x + 1 < grid.size[0]; ++x) {
        const double here = size(row, x);
        const double there = size(other, axis == 0 ? x - 1 : x);
        if (here > kJump * there || there > kJump * here) return true;
      }
    }
  }
  return false;
}

/// With mixed derivatives the order of a factorisation matters much. The Fourier analysis of the
/// central stencil picks it; another order must be clearly better, since it costs more.
std::string best_nine_point_ilu(const StencilField& matrix) {
  const fourier::Operator frozen(frozen_at(matrix, matrix.grid().size / Offset{2, 2, 2, 2}));
  std::string best = "ilu9(sigma=1)";
  double least = INFINITY;
  for (const char* order : {"+x+y", "+x-y", "+y+x", "+y-x"}) {
    const std::string name = fmt::format("ilu9(sigma=1, order={}, settle=1e-4)", order);
    const Method method =
        *galerkin_candidate({name, 1, 1, Cycle::v, Restriction::transpose, 0, Krylov::none},
                            matrix.grid())
             .method;
    try {
      const double rho = fourier::cycle_factors(frozen, method, {.n = 32, .shift = 0.5}).rho;
      if (rho < 0.7 * least) std::tie(least, best) = std::pair(rho, name);
    } catch (const Breakdown&) {
      // This order has no limit.
    }
  }
  return best;
}

}  // namespace

PeriodicStencil frozen_at(const StencilField& matrix, Offset point) {
  return {matrix.grid().dim, {1, 1, 1, matrix.grid().components()}, [&](const Offset& component) {
            point[kComponentAxis] = component[kComponentAxis];
            return matrix.at(point);
          }};
}

Choice choose(const StencilField& matrix) {
  if (matrix.terms() == 0) throw Error("the matrix is empty");
  if (auto simple = choose_for_star(matrix)) return *simple;
  Choice choice;
  add_robust_candidates(matrix, choice);
  return choice;
}

void add_robust_candidates(const StencilField& matrix, Choice& choice) {
  const Grid& grid = matrix.grid();
  choice.complete = true;
  const std::vector<Index> fixed = solver::fixed_unknowns(matrix);
  const bool symmetric =
      solver::is_symmetric(fixed.empty() ? matrix : solver::without_couplings_to(matrix, fixed));
  const Traits traits = sample_traits(matrix);
  const bool oscillates = traits.wave_number * reach(grid.size) > 3;
  // Convection keeps its upwind character on coarse grids only under a plain restriction, while
  // jumps need the transposed interpolation.
  const bool jumps = has_jumps(matrix, false) && (symmetric || has_jumps(matrix, true));
  const bool convective = !symmetric && !jumps;
  if (choice.observation.empty()) {
    choice.observation = fmt::format(
        "a {} {}{}{}{}", symmetric ? "symmetric" : "nonsymmetric",
        grid.components() > 1 ? "system" : "operator", jumps ? " with jumps" : "",
        traits.wrong_signs ? ", not an M-matrix" : "", oscillates ? ", perhaps indefinite" : "");
  }
  // An indefinite operator needs a coarsest grid that still resolves its waves.
  const int resolving =
      static_cast<int>(std::min(1.0, 4 * traits.wave_number) * reach(grid.size)) + 1;
  const int coarsest = std::max(grid.dim == 3 ? (jumps ? 11 : 7) : 15, oscillates ? resolving : 0);
  const Krylov krylov = oscillates ? Krylov::gmres : (symmetric ? Krylov::cg : Krylov::bicgstab);
  const Restriction restriction = convective ? Restriction::full_weighting : Restriction::transpose;
  const auto add = [&](const Recipe& recipe) {
    choice.candidates.push_back(galerkin_candidate(recipe, grid));
  };
  if (grid.components() > 1) {
    add({"symmetric-gs", 1, 1, Cycle::v, Restriction::transpose, coarsest, krylov});
    add({grid.dim > 1 ? "alternating-symmetric-line-gs" : "kaczmarz", 1, 1, Cycle::w,
         Restriction::transpose, 2 * coarsest, Krylov::gmres});
  } else if (grid.dim == 2 && matrix.radius() <= 1) {
    // Jumps give coarse operators on which only a modified factorisation is stable.
    const std::string smoother =
        jumps ? "ilu9(sigma=1, settle=1e-4)"
              : (traits.wrong_signs && symmetric ? best_nine_point_ilu(matrix) : "iblu");
    add({smoother, symmetric ? 0 : 1, 1, Cycle::f, restriction, coarsest, krylov});
    add({"alternating-ilu9(sigma=1)", 1, 1, Cycle::f, Restriction::transpose, 2 * coarsest,
         Krylov::gmres});
  } else {
    add({traits.wrong_signs || jumps ? "ilu(sigma=1)" : "ilu", 1, 1, jumps ? Cycle::f : Cycle::v,
         restriction, coarsest, krylov});
    add({"ilu(sigma=1)", 2, 2, Cycle::w, Restriction::transpose, 2 * coarsest, Krylov::gmres});
  }
  Method direct = Method::with(parse_smoother("gs", {.dim = grid.dim}));
  direct.grids = 1;
  if (grid.unknowns() <= (grid.dim == 3 ? 40'000 : 300'000))
    choice.candidates.push_back({direct, Krylov::none});
}

}  // namespace modegrid::automatic
