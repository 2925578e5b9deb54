#include "modegrid/automatic/choice.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <vector>

#include <fmt/format.h>

#include "modegrid/automatic/anisotropy.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/fourier/analysis.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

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
  if (recipe.restriction == Restriction::cell_constant)
    level.prolongation = Prolongation::cell_constant;
  level.restriction = recipe.restriction;
  method.cycle = recipe.cycle;
  method.coarsest_size = recipe.coarsest;
  return {method, recipe.krylov};
}

/// The plan with a level for each step.
Plan following(const std::vector<CoarseningStep>& steps, Plan plan, int dim) {
  Method& method = plan.method.value();
  const LevelMethod model = method.levels[0];
  if (!steps.empty()) method.levels.clear();
  for (const CoarseningStep& step : steps) {
    LevelMethod& level = method.levels.emplace_back(model);
    if (step.factor != Offset::cube(dim, 2)) level.coarsening = step.factor;
    // On grids that shrink only by half, the work of a W-cycle would not stay linear.
    if (method.cycle == Cycle::w && volume(step.factor) == 2) level.visits = 1;

    if (step.smoothing == CoarseningStep::Smoothing::usual) continue;
    const bool scalar = model.prolongation == Prolongation::operator_dependent;
    const char normal = step.factor[0] > 1 ? 'x' : (step.factor[1] > 1 ? 'y' : 'z');
    level.pre_smoother = level.post_smoother = parse_smoother(
        step.smoothing == CoarseningStep::Smoothing::lines
            ? "alternating-zebra"
            : fmt::format("plane-zebra(normal={}{})", normal, scalar ? ", cycles=1" : ""),
        {.dim = dim});
    level.pre = level.post = 1;
  }
  return plan;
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
    const Offset point = grid.size * (step + kUnitBox) / Offset{6, 6, 6, 64};
    const Stencil<double> stencil = matrix.at(point);
    const double centre = stencil[{}];
    // Of the row, of the column, and with the rows and columns scaled to symmetry.
    std::array<double, 3> sums{};
    for (const auto& [offset, value] : stencil) {
      const Index other = grid.position(point + offset);
      const double back = other < 0 ? value : matrix.at(unflatten(other, grid.size))[-offset];
      sums[0] += value;
      sums[1] += back;
      sums[2] += std::copysign(std::sqrt(std::max(0.0, value * back)), value);
      traits.wrong_signs = traits.wrong_signs || (offset != Offset{} && value / centre > 0.01);
    }
    double share = -INFINITY;
    for (const double sum : sums) share = std::max(share, sum / (centre - sum));
    if (share < -1e-12 && stencil.size() > 1)
      traits.wave_number = std::max(traits.wave_number, std::sqrt(-2 * grid.dim * share));
  });
  return traits;
}

/// The odd part of the stencils over their even part, at its largest in a sample. First-order
/// upwinding without diffusion gives 1.
double cell_peclet_number(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  double largest = 0;
  for_each_point(Offset::cube(grid.dim, 3) * Offset{1, 1, 1, grid.components()},
                 [&](const Offset& step) {
                   Offset point = grid.size * (step + kUnitBox) / Offset{4, 4, 4, 1};
                   point[kComponentAxis] = step[kComponentAxis];
                   const Stencil<double> stencil = matrix.at(point);
                   double odd = 0;
                   double even = 0;
                   for (const auto& [offset, value] : stencil) {
                     const double opposite = stencil[offset * Offset{-1, -1, -1, 1}];
                     odd += std::abs(value - opposite);
                     even += reach(offset) > 0 ? std::abs(value + opposite) : 0;
                   }
                   if (odd > 0) largest = std::max(largest, odd / even);
                 });
  return largest;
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

/// A stencil that reaches the corners of its cube can be so well conditioned on the rough modes
/// that Jacobi smooths as well as a factorisation, for a fraction of the work.
std::optional<double> good_jacobi_weight(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  if (grid.dim < 3 || matrix.radius() > 1 || matrix.terms() < 19) return std::nullopt;
  double least = INFINITY;
  double most = 0;
  for_each_point(Offset::cube(3, 3), [&](const Offset& place) {
    const Stencil<double> stencil = matrix.at(grid.size * (place + kUnitBox) / Offset{4, 4, 4, 2});
    // Frequencies in quarter turns; all but the first are rough.
    for_each_point(Offset::cube(3, 4), [&](const Offset& turns) {
      double symbol = 0;
      for (const auto& [o, value] : stencil)
        symbol +=
            value / stencil[{}] *
            std::cos(std::numbers::pi / 2 * (o[0] * turns[0] + o[1] * turns[1] + o[2] * turns[2]));
      if (turns != Offset{})
        std::tie(least, most) = std::pair(std::min(least, symbol), std::max(most, symbol));
    });
  });
  // The smoothing factor is (most - least) / (most + least).
  return least > 0.45 * most ? std::optional(2 / (least + most)) : std::nullopt;
}

/// Whether the stencils at all sides are merely cut off, as they are one step from a Dirichlet
/// wall.
bool ends_at_walls(const StencilField& matrix) {
  const Grid& grid = matrix.grid();
  for (int side = 0; side < 2 * grid.dim; ++side) {
    const int axis = side / 2;
    Offset point = grid.size / Offset{2, 2, 2, 2};
    point[axis] = side % 2 * (grid.size[axis] - 1);
    if (grid.size[axis] < 3 || grid.wall[axis][side % 2] != 1) return false;
    const double ratio =
        matrix.at(point)[{}] / matrix.at(point + Offset::along(axis, 1 - side % 2 * 2))[{}];
    if (!(std::abs(ratio - 1) < 0.1)) return false;
  }
  return true;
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

/// Nothing unless it is a symmetric system whose colours keep all neighbours apart, so that the
/// packed kernels can run Gauss-Seidel on its points.
std::optional<Choice> choose_for_system(const solver::ReducedSystem& system) {
  const Grid& grid = system.matrix.grid();
  if (grid.components() == 1 || grid.dim == 1 || !system.is_symmetric || system.matrix.radius() > 1)
    return std::nullopt;
  const int coarsest = grid.dim == 3 ? 3 : 7;
  const std::vector<CoarseningStep> steps = coarsening_steps(system.matrix, coarsest);
  Plan plan = following(
      steps,
      galerkin_candidate(
          {"four-colour", 2, 2, Cycle::v, Restriction::transpose, coarsest, Krylov::cg}, grid),
      grid.dim);
  plan.mixed_precision = true;
  return Choice{{plan}, steps.empty() ? "a symmetric system" : "a symmetric system, anisotropic"};
}

/// Null where a factorisation along the grid's lines is the quicker first try: in a plane without
/// jumps, and on small grids unless anisotropy comes with them.
const char* why_aggregates(const solver::ReducedSystem& system) {
  const StencilField& matrix = system.matrix;
  const Grid& grid = matrix.grid();
  if (grid.components() > 1 || grid.dim == 1) return nullptr;
  // In a plane, a factorisation follows a flow through any medium far better.
  if (grid.dim == 2 && !system.is_symmetric && matrix.radius() <= 1 &&
      grid.periodic == Grid{}.periodic)
    return nullptr;
  const auto is_anisotropic = [&] { return !coarsening_steps(matrix, 15).empty(); };
  // Lines and planes of one direction are islands too, which semi-coarsening keeps apart.
  if (system.has_islands && (has_jumps(matrix, false) || !is_anisotropic()))
    return "weakly joined regions";
  const Traits traits = sample_traits(matrix);
  if (traits.wave_number * reach(grid.size) > 3 ||
      (traits.wrong_signs && (grid.dim == 2 || matrix.radius() > 1)))
    return nullptr;
  const bool is_small = grid.unknowns() < 20'000;
  if (has_jumps(matrix, false) && (system.is_symmetric || has_jumps(matrix, true)) &&
      (!is_small || is_anisotropic()))
    return "couplings that jump from place to place";
  if (is_small) return nullptr;
  const bool is_plain = grid.dim == 2 ? grid.periodic == Grid{}.periodic
                                      : system.is_symmetric && good_jacobi_weight(matrix);
  return is_plain ? nullptr : "couplings that no single coarsening suits";
}

}  // namespace

Plan aggregated_plan(const solver::ReducedEquations& system) {
  if (system.is_complex) return {Method::aggregated(), Krylov::gmres};
  return {.method = Method::aggregated(),
          .krylov = system.is_symmetric ? Krylov::cg : Krylov::orthomin,
          .mixed_precision = true};
}

// In place of the K-cycle, fixed factors make up for the aggregates' excess of energy.
Method linear_aggregates(bool is_symmetric, bool is_system) {
  Method method = Method::aggregated();
  method.cycle = Cycle::w;
  method.levels.resize(1);
  if (!is_symmetric) return method;
  method.levels[0].correction_scale = 1.2;
  if (is_system) return method;
  method.levels.push_back(method.levels[0]);
  method.levels[0].correction_scale = 1.5;
  return method;
}

Choice choose_aggregates(solver::Aggregation kind) {
  // Joints and narrow gaps leave a few tiny eigenvalues, which a Krylov method removes only under a
  // linear cycle.
  const Method method = linear_aggregates(true, true);
  if (kind == solver::Aggregation::saddle)
    return {{{method, Krylov::minres}}, "a symmetric system with a pressure"};
  return {{{method, Krylov::cg}}, "a symmetric system that no regular coarsening suits"};
}

Choice choose_without_grid(const solver::ReducedEquations& system, const Sites& sites) {
  Method direct = Method::aggregated();
  direct.grids = 1;
  Choice choice{{aggregated_plan(system)}, "the matrix is no compact stencil on a grid"};
  if (const auto kind = solver::aggregation_for(system, sites);
      kind != solver::Aggregation::scalar) {
    choice = choose_aggregates(kind);
    choice.reason = "the matrix is " + choice.reason;
    if (kind == solver::Aggregation::nodal && sites.dim == 0 && !sites.modes)
      choice.reason += "; the points of its nodes would give it rotations too";
  } else if (!system.is_complex) {
    choice.candidates.push_back({Method::aggregated(), Krylov::gmres});
  }
  choice.complete = true;
  if (system.grid().unknowns() <= 100'000) choice.candidates.push_back({direct, Krylov::gmres});
  return choice;
}

PeriodicStencil frozen_at(const StencilField& matrix, Offset point) {
  return {matrix.grid().dim, {1, 1, 1, matrix.grid().components()}, [&](const Offset& component) {
            point[kComponentAxis] = component[kComponentAxis];
            return matrix.at(point);
          }};
}

Choice choose(const solver::ReducedSystem& system) {
  if (auto simple = choose_for_star(system.matrix)) return *simple;
  if (auto fast = choose_for_faces(system)) {
    fast->candidates.push_back(aggregated_plan(system));
    return *fast;
  }
  if (const char* reason = why_aggregates(system)) return {{aggregated_plan(system)}, reason};
  const Grid& grid = system.matrix.grid();
  const auto kind = grid.components() > 1 && grid.dim > 1
                        ? solver::aggregation_for(system, Sites::on_grid(grid))
                        : solver::Aggregation::scalar;
  const bool is_nodal = kind == solver::Aggregation::nodal;
  const bool may_rotate =
      system.regions.count() > 0 && std::ranges::count(grid.periodic, true) < grid.dim;
  if (kind == solver::Aggregation::saddle ||
      (is_nodal && (system.has_holes() || has_jumps(system.matrix, false) ||
                    system.survey.size_range > 100 || may_rotate)))
    return choose_aggregates(kind);
  if (auto packed = choose_for_system(system)) return *packed;
  Choice choice;
  add_robust_candidates(system, choice);
  return choice;
}

void add_robust_candidates(const solver::ReducedSystem& system, Choice& choice) {
  const StencilField& matrix = system.matrix;
  const Grid& grid = matrix.grid();
  choice.complete = true;
  const bool symmetric = system.is_symmetric;
  const Traits traits = sample_traits(matrix);
  const bool oscillates = traits.wave_number * reach(grid.size) > 3;
  // Convection keeps its upwind character on coarse grids only under a plain restriction, while
  // jumps need the transposed interpolation.
  const bool jumps = has_jumps(matrix, false) && (symmetric || has_jumps(matrix, true));
  const bool convective = !symmetric && !jumps;

  // An indefinite operator needs a coarsest grid that still resolves its waves.
  const int resolving =
      static_cast<int>(std::min(1.0, 4 * traits.wave_number) * reach(grid.size)) + 1;
  const int coarsest = std::max(grid.dim == 3 ? (jumps ? 11 : 7) : 15, oscillates ? resolving : 0);
  const Krylov krylov = oscillates ? Krylov::gmres : (symmetric ? Krylov::cg : Krylov::bicgstab);
  const Restriction restriction = convective ? Restriction::full_weighting : Restriction::transpose;
  // In 2D, iblu takes any anisotropy, unless the strong lines are closed.
  const bool compact_plane = grid.dim == 2 && grid.components() == 1 && matrix.radius() <= 1;
  const bool smoother_suffices =
      grid.dim == 1 || (compact_plane && grid.periodic == Grid{}.periodic && !jumps);
  const auto steps =
      smoother_suffices ? std::vector<CoarseningStep>{} : coarsening_steps(matrix, coarsest);
  if (choice.reason.empty()) {
    choice.reason =
        fmt::format("a {} {}{}{}{}{}{}", symmetric ? "symmetric" : "nonsymmetric",
                    grid.components() > 1 ? "system" : "operator", jumps ? " with jumps" : "",
                    traits.wrong_signs ? ", not an M-matrix" : "",
                    oscillates ? ", perhaps indefinite" : "", steps.empty() ? "" : ", anisotropic",
                    system.weights.empty() ? "" : ", once its rows are in common units");
  }
  const auto add = [&](const Recipe& recipe) {
    choice.candidates.push_back(following(steps, galerkin_candidate(recipe, grid), grid.dim));
  };
  if (grid.components() > 1) {
    // Galerkin operators stay upwind only under piecewise constant transfers.
    const Recipe upwind{grid.dim == 2 ? "four-direction-gs" : "symmetric-gs",
                        1,
                        1,
                        Cycle::w,
                        Restriction::cell_constant,
                        coarsest,
                        krylov};
    const bool flows = !symmetric && cell_peclet_number(matrix) * reach(grid.size) > 4 * coarsest;
    if (flows) add(upwind);
    add({"symmetric-gs", 1, 1, Cycle::v, Restriction::transpose, coarsest, krylov});
    if (!flows && !symmetric) add(upwind);
    add({grid.dim > 1 ? "alternating-symmetric-line-gs" : "kaczmarz", 1, 1, Cycle::w,
         Restriction::transpose, 2 * coarsest, Krylov::gmres});
  } else if (compact_plane && (steps.empty() || jumps)) {
    // Jumps give coarse operators on which only a modified factorisation is stable.
    const std::string smoother =
        jumps ? "ilu9(sigma=1, settle=1e-4)"
              : (traits.wrong_signs && symmetric ? best_nine_point_ilu(matrix) : "iblu");
    add({smoother, symmetric && steps.empty() ? 0 : 1, 1, Cycle::f, restriction, coarsest, krylov});
    add({"alternating-ilu9(sigma=1)", 1, 1, Cycle::f, Restriction::transpose, 2 * coarsest,
         Krylov::gmres});
  } else {
    const bool is_mild = symmetric && !jumps && steps.empty() && !oscillates;
    if (const auto omega = is_mild ? good_jacobi_weight(matrix) : std::nullopt) {
      add({fmt::format("jacobi(omega={:.2f})", *omega), 1, 1, Cycle::v, restriction, coarsest,
           krylov});
      if (system.fixed.empty() && ends_at_walls(matrix))
        choice.candidates.back().method.value().levels[0].prolongation = Prolongation::linear;
    }
    add({traits.wrong_signs || jumps ? "ilu(sigma=1)" : "ilu", 1, 1, jumps ? Cycle::f : Cycle::v,
         restriction, coarsest, krylov});
    add({"ilu(sigma=1)", 2, 2, Cycle::w, Restriction::transpose, 2 * coarsest, Krylov::gmres});
  }
  if (grid.components() == 1 && !oscillates)
    choice.candidates.push_back({Method::aggregated(), Krylov::gmres});
  Method direct = Method::with(parse_smoother("gs", {.dim = grid.dim}));
  direct.grids = 1;
  if (grid.unknowns() <= (grid.dim == 3 ? 40'000 : 300'000))
    choice.candidates.push_back({direct, Krylov::none});
}

}  // namespace modegrid::automatic
