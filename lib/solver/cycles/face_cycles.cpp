#include "modegrid/solver/cycles/face_cycles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/faces/face_values.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

namespace {

constexpr int kNoLines = -1;

/// The axis along which the smoother's first step solves lines.
int line_axis(const Smoother& smoother, int dim) {
  const auto* rule =
      smoother.steps.empty() ? nullptr : std::get_if<Relaxation>(&smoother.steps[0].rule);
  for (int axis = 0; axis < dim && rule != nullptr; ++axis) {
    if (rule->block[axis] == Relaxation::kWhole) return axis;
  }
  return kNoLines;
}

std::array<int, 3> roles_for(const Method& method, int dim) {
  int lines = kNoLines;
  for (const LevelMethod& level : method.levels) {
    if (lines == kNoLines && level.coarse == CoarseOperator::faces)
      lines = line_axis(level.post_smoother, dim);
  }
  if (lines == 0) return {1, 0, 2};
  return lines == 2 || (dim == 2 && lines == kNoLines) ? std::array{0, 2, 1} : std::array{0, 1, 2};
}

std::optional<HalfSweep> as_half_sweep(const Step& step, const FaceGrid& g) {
  const auto* rule = std::get_if<Relaxation>(&step.rule);
  if (rule == nullptr || rule->distributive) return std::nullopt;
  const bool lines = g.axis[kRow] < g.grid.dim && rule->block[g.axis[kRow]] == Relaxation::kWhole &&
                     !g.wraps[kRow];
  Offset counted = Offset::cube(g.grid.dim, 2) - kUnitBox;
  if (lines) counted[g.axis[kRow]] = 0;
  if (rule->colour.period != counted + kUnitBox || rule->block * counted != counted)
    return std::nullopt;
  const auto parity = [&](const Offset& point) {
    return floor_mod(point[0] * counted[0] + point[1] * counted[1] + point[2] * counted[2], 2);
  };
  const int colour = rule->colour.contains({}) ? 0 : 1;
  bool alternates = true;
  for_each_point(rule->colour.period, [&](const Offset& p) {
    alternates = alternates && rule->colour.contains(p) == (parity(p) == colour);
  });
  if (!alternates) return std::nullopt;
  return HalfSweep{(colour + parity(g.grid.origin)) % 2, static_cast<float>(rule->omega), lines};
}

/// Nothing unless the colours take turns.
std::optional<std::vector<HalfSweep>> half_sweeps(const Smoother& smoother, int sweeps,
                                                  const FaceGrid& g) {
  constexpr Index kMostHalfSweeps = 32;
  if (std::ssize(smoother.steps) * sweeps > kMostHalfSweeps) return std::nullopt;
  std::vector<HalfSweep> result;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const Step& step : smoother.steps) {
      const auto half = as_half_sweep(step, g);
      if (!half || (!result.empty() && result.back().parity == half->parity)) return std::nullopt;
      result.push_back(*half);
    }
  }
  return result;
}

bool merges_faces(const LevelMethod& rule) {
  return rule.coarse == CoarseOperator::faces && rule.prolongation == Prolongation::cell_constant &&
         transposed_interpolation(rule) == rule.prolongation;
}

}  // namespace

std::unique_ptr<FaceCycles> FaceCycles::match(const ReducedSystem& system, const Method& method) {
  const StencilField& a = system.matrix;
  const int dim = a.grid().dim;
  if (!merges_faces(method.level(0)) || !is_on_axes(a) || dim < 2 || method.over_correction ||
      method.local_smoothing || method.cycle == Cycle::adaptive)
    return nullptr;
  auto cycles = std::make_unique<FaceCycles>();
  cycles->method_ = method;
  cycles->unit_ = system.survey.typical_diagonal;
  std::vector<Level>& levels = cycles->levels_;
  levels.push_back({FaceGrid(a.grid(), roles_for(method, dim), system.is_symmetric)});
  if (!convert(a, cycles->unit_, levels[0].grid).fits) return nullptr;
  bool& is_last = cycles->ends_on_faces_;
  for (int depth = 0;; ++depth) {
    Level& fine = levels.back();
    const Grid& grid = fine.grid.grid;
    const LevelMethod& rule = method.level(depth);
    is_last = is_small_enough(grid, method, depth);
    if (is_last || !merges_faces(rule)) break;
    require_consistent(rule, dim, 1);
    const Offset factor =
        possible_coarsening(grid, coarsening_in(rule, dim), method.coarsest_size > 0);
    bool folds = false;
    for (int axis = 0; axis < dim; ++axis)
      folds = folds || (grid.periodic[axis] && grid.size[axis] == factor[axis]);
    const auto pre = half_sweeps(rule.pre_smoother, rule.pre, fine.grid);
    const auto post = half_sweeps(rule.post_smoother, rule.post, fine.grid);
    // Post-smoothing also clears what the interpolation leaves in inactive cells.
    if (factor == kUnitBox || folds || !pre || !post || post->size() < 2) break;
    fine.pre = *pre;
    fine.post = *post;
    levels.push_back(
        {FaceGrid(Coarsening(grid, factor, true).coarse, fine.grid.axis, fine.grid.symmetric)});
  }
  if (levels.size() == 1) return nullptr;
  cycles->prepare_coarse_grids();
  return cycles;
}

bool FaceCycles::renew(const StencilField& a) {
  if (levels_[0].grid.shares_rows) return false;
  const Conversion found = convert(a, unit_, levels_[0].grid);
  if (found.fits && found.is_alike) prepare_coarse_grids();
  return found.fits && found.is_alike;
}

void FaceCycles::prepare_coarse_grids() {
  for (std::size_t i = 1; i < levels_.size(); ++i) merge(levels_[i - 1].grid, levels_[i].grid);
  const int depth = static_cast<int>(levels_.size()) - 1;
  Method rest = method_;
  rest.levels.erase(rest.levels.begin(),
                    rest.levels.begin() + std::min<Index>(depth, std::ssize(rest.levels) - 1));
  rest.grids = ends_on_faces_ ? 1 : std::max(0, rest.grids - depth);
  const ReducedSystem& system =
      rest_system_.emplace(levels_.back().grid.as_field(), ReducedSystem::Use::coarse_of_faces);
  rest_.emplace(system.matrix, rest);
  rest_u_ = Buffer(system.matrix.grid().unknowns());
  rest_f_ = Buffer(std::ssize(rest_u_));
}

void FaceCycles::run(const Level& level, const std::vector<Stage>& stages, int vectors) const {
  const FaceGrid& g = level.grid;
  const bool whole_planes = g.axis[kLane] != 0 ||
                            std::ranges::any_of(level.pre, &HalfSweep::lines) ||
                            std::ranges::any_of(level.post, &HalfSweep::lines);
  // The further vectors pass through, and stay for only a stage or two.
  const Index values = (2 + vectors / 4) * g.pitch() + (g.shares_rows ? 0 : g.block);
  run_wavefront({g.size[kRow], g.size[kPlane], g.wraps[kRow], g.wraps[kPlane], g.pitch(),
                 whole_planes ? 0 : values * Index{sizeof(float)}},
                stages);
}

void FaceCycles::add_sweeps(std::size_t depth, const std::vector<HalfSweep>& sweeps, bool from_zero,
                            std::vector<Stage>& stages) {
  const Level& level = levels_[depth];
  const std::array<const float*, 4> vectors{level.u.data(), level.f.data(),
                                            depth == 0 ? companions_[0] : nullptr,
                                            depth == 0 ? companions_[1] : nullptr};
  for (std::size_t i = 0; i < sweeps.size(); ++i) {
    const Lookahead ahead{vectors[i % 4] != nullptr ? vectors[i % 4] : vectors[0],
                          static_cast<int>(i % 4)};
    const bool is_first = from_zero && i == 0;
    stages.push_back(
        {is_first ? 0 : 1, [&level, sweep = sweeps[i], is_first, ahead](const Tile& tile) {
           relax(level.grid, tile, sweep, is_first, level.f.data(), level.u.data(), ahead);
         }});
  }
}

void FaceCycles::add_descent(std::size_t depth, bool from_zero, std::vector<Stage>& stages) {
  const Level& level = levels_[depth];
  if (from_zero && level.pre.empty()) {
    stages.push_back({0, [&](const Tile& tile) {
                        const FaceGrid& g = level.grid;
                        std::fill(level.u.data() + g.vector_at(tile.plane, tile.first_row),
                                  level.u.data() + g.vector_at(tile.plane, tile.last_row), 0.0F);
                      }});
  }
  add_sweeps(depth, level.pre, from_zero, stages);
  // A merged cell reaches one row and one plane further back.
  stages.push_back({2, [this, depth](const Tile& tile) {
                      const Level& fine = levels_[depth];
                      const Level& coarse = levels_[depth + 1];
                      restrict_residual(
                          fine.grid, tile, fine.f.data(), fine.u.data(),
                          static_cast<float>(method_.level(static_cast<int>(depth)).residual_scale),
                          coarse.grid, coarse.f.data());
                    }});
}

void FaceCycles::add_ascent(std::size_t depth, std::vector<Stage>& stages) {
  stages.push_back(
      {0, [this, depth](const Tile& tile) {
         const Level& coarse = levels_[depth + 1];
         add_correction(coarse.grid, coarse.u.data(),
                        static_cast<float>(method_.level(static_cast<int>(depth)).correction_scale),
                        levels_[depth].grid, tile, levels_[depth].u.data());
       }});
  add_sweeps(depth, levels_[depth].post, false, stages);
}

void FaceCycles::cycle(std::vector<Stage> before, const std::vector<Stage>& after, int vectors) {
  std::vector<Stage> stages = std::move(before);
  add_descent(0, true, stages);
  run_on_finest(stages, vectors);
  solve_below(0, method_.cycle);
  stages.clear();
  add_ascent(0, stages);
  stages.insert(stages.end(), after.begin(), after.end());
  run_on_finest(stages, vectors);
}

void FaceCycles::solve_below(std::size_t depth, Cycle kind) {
  const std::vector<Cycle> cycles = method_.coarse_cycles(static_cast<int>(depth), kind);
  if (depth + 2 == levels_.size()) return solve_rest(cycles);
  std::vector<Stage> stages;
  for (const Cycle next : cycles) {
    add_descent(depth + 1, stages.empty(), stages);
    run(levels_[depth + 1], stages, 0);
    solve_below(depth + 1, next);
    stages.clear();
    add_ascent(depth + 1, stages);
  }
  run(levels_[depth + 1], stages, 0);
}

void FaceCycles::solve_rest(const std::vector<Cycle>& cycles) {
  const Level& level = levels_.back();
  const FaceGrid& g = level.grid;
  const ReducedSystem& system = rest_system_.value();
  const auto for_each_row = [&](const std::function<void(Index, Index)>& visit) {
    for (int plane = 0; plane < g.size[kPlane]; ++plane)
      g.for_each_grid_row({plane, 0, g.size[kRow]}, visit);
  };
  clear(rest_f_);
  for_each_row([&](Index row, Index start) {
    g.add_row(level.f.data() + start, 1, &rest_f_[row * g.grid.size[0]]);
  });
  std::vector<double> known;
  for (const Index i : system.fixed)
    known.push_back(system.known_value(std::exchange(rest_f_[i], 0), i));
  // A cycle on a singular matrix may blow up the constant that rounding leaves.
  if (system.is_symmetric) system.regions.remove_means(rest_f_);
  for (std::size_t i = 0; i < (rest_.value().grids() > 1 ? cycles.size() : 1); ++i)
    rest_.value().cycle(0, cycles[i], rest_u_, rest_f_, i == 0);
  system.regions.remove_means(rest_u_);
  for (std::size_t k = 0; k < known.size(); ++k) rest_u_[system.fixed[k]] = known[k];
  for_each_row([&](Index row, Index start) {
    g.write_row(&rest_u_[row * g.grid.size[0]], 1, level.u.data() + start);
  });
}

void FaceCycles::precondition(ConstView r, View z) {
  const FaceGrid& g = finest();
  const Index nx = g.grid.size[0];
  const double size = norm(r);
  if (!(size > 0) || !std::isfinite(size)) return copy(r, z);
  const Stage read{0, [&](const Tile& tile) {
                     g.for_each_grid_row(tile, [&](Index row, Index start) {
                       g.write_row(&r[row * nx], 1 / size, f() + start);
                     });
                   }};
  const Stage write{1, [&](const Tile& tile) {
                      g.for_each_grid_row(tile, [&](Index row, Index start) {
                        std::fill_n(&z[row * nx], nx, 0.0);
                        g.add_row(u() + start, size / unit_, &z[row * nx]);
                      });
                    }};
  cycle({read}, {write}, 2);
}

}  // namespace modegrid::solver
