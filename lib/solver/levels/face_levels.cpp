#include "modegrid/solver/levels/face_levels.hpp"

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
#include "modegrid/solver/levels/grid_ladder.hpp"
#include "modegrid/solver/levels/plain_level.hpp"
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

std::unique_ptr<FaceLevels> FaceLevels::match(const ReducedSystem& system, const Method& method) {
  const StencilField& a = system.matrix;
  const int dim = a.grid().dim;
  if (!merges_faces(method.level(0)) || !is_on_axes(a) || dim < 2 || method.over_correction ||
      method.local_smoothing || method.cycle == Cycle::adaptive)
    return nullptr;
  auto result = std::make_unique<FaceLevels>();
  result->method_ = method;
  result->unit_ = system.survey.typical_diagonal;
  auto& levels = result->grids_;
  levels.push_back({FaceGrid(a.grid(), roles_for(method, dim), system.is_symmetric)});
  if (!convert(a, result->unit_, levels[0].grid).fits) return nullptr;
  bool& is_last = result->ends_on_faces_;
  for (int depth = 0;; ++depth) {
    GridWithVectors& fine = levels.back();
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
  return result;
}

bool FaceLevels::renew(const StencilField& a) {
  if (grids_[0].grid.shares_rows) return false;
  const Conversion found = convert(a, unit_, grids_[0].grid);
  return found.fits && found.is_alike;
}

void FaceLevels::run(std::size_t depth, const std::vector<Stage>& stages,
                     bool has_companions) const {
  const GridWithVectors& level = grids_[depth];
  const FaceGrid& g = level.grid;
  const bool whole_planes = g.axis[kLane] != 0 ||
                            std::ranges::any_of(level.pre, &HalfSweep::lines) ||
                            std::ranges::any_of(level.post, &HalfSweep::lines);
  // The further vectors pass through, and stay for only a stage or two.
  const Index values = (has_companions ? 3 : 2) * g.pitch() + (g.shares_rows ? 0 : g.block);
  run_wavefront({g.size[kRow], g.size[kPlane], g.wraps[kRow], g.wraps[kPlane], g.pitch(),
                 whole_planes ? 0 : values * Index{sizeof(float)}},
                stages);
}

void FaceLevels::add_sweeps(std::size_t depth, const std::vector<HalfSweep>& sweeps, bool from_zero,
                            std::vector<Stage>& stages) {
  const GridWithVectors& level = grids_[depth];
  const std::array<const float*, 4> vectors{level.u.data(), level.f.data(),
                                            depth == 0 ? companions_.vectors[0] : nullptr,
                                            depth == 0 ? companions_.vectors[1] : nullptr};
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

void FaceLevels::add_descent(std::size_t depth, bool from_zero, std::vector<Stage>& stages) {
  const GridWithVectors& level = grids_[depth];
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
                      const GridWithVectors& fine = grids_[depth];
                      const GridWithVectors& coarse = grids_[depth + 1];
                      restrict_residual(
                          fine.grid, tile, fine.f.data(), fine.u.data(),
                          static_cast<float>(method_.level(static_cast<int>(depth)).residual_scale),
                          coarse.grid, coarse.f.data());
                    }});
}

void FaceLevels::add_ascent(std::size_t depth, std::vector<Stage>& stages) {
  stages.push_back(
      {0, [this, depth](const Tile& tile) {
         const GridWithVectors& coarse = grids_[depth + 1];
         add_correction(coarse.grid, coarse.u.data(),
                        static_cast<float>(method_.level(static_cast<int>(depth)).correction_scale),
                        grids_[depth].grid, tile, grids_[depth].u.data());
       }});
  add_sweeps(depth, grids_[depth].post, false, stages);
}

namespace {

void for_each_grid_row(const FaceGrid& g, const std::function<void(Index, Index)>& visit) {
  for (int plane = 0; plane < g.size[kPlane]; ++plane)
    g.for_each_grid_row({plane, 0, g.size[kRow]}, visit);
}

}  // namespace

void FaceLevels::pass_down(View f) {
  const FaceGrid& g = grids_.back().grid;
  const ReducedSystem& system = rest_.value();
  clear(f);
  for_each_grid_row(g, [&](Index row, Index start) {
    g.add_row(grids_.back().f.data() + start, 1, &f[row * g.grid.size[0]]);
  });
  known_.clear();
  for (const Index i : system.fixed)
    known_.push_back(system.known_value(std::exchange(f[i], 0), i));
  // A cycle on a singular matrix may blow up the constant that rounding leaves.
  if (system.is_symmetric) system.regions.remove_means(f);
}

void FaceLevels::take_up(View u) {
  const FaceGrid& g = grids_.back().grid;
  const ReducedSystem& system = rest_.value();
  system.regions.remove_means(u);
  for (std::size_t k = 0; k < known_.size(); ++k) u[system.fixed[k]] = known_[k];
  for_each_grid_row(g, [&](Index row, Index start) {
    g.write_row(&u[row * g.grid.size[0]], 1, grids_.back().u.data() + start);
  });
}

class FaceLevels::OneLevel final : public Level {
 public:
  OneLevel(FaceLevels& all, std::size_t depth)
      : all_(all), depth_(depth), grid_(all.grids_[depth].grid) {}

  void descend(const Visit& visit, bool from_zero) override {
    if (depth_ == 0 && !visit.f.empty()) all_.accompany(conversions(visit));
    pass(visit, depth_ == 0 ? all_.companions_.before : std::vector<Stage>{}, false, true,
         from_zero);
  }
  void turn(const Visit& visit) override { pass(visit, {}, true, true, false); }
  void ascend(const Visit& visit) override { pass(visit, {}, true, false, false); }

  Index length() const override { return grid_.grid.unknowns(); }
  LevelOperators* operators() const override { return nullptr; }
  LevelInfo info() const override {
    return {length(), "faces", true, smoother_names(all_.method_.level(static_cast<int>(depth_))),
            Index{sizeof(float)} * (2 * grid_.values() + grid_.stored_rows * grid_.block)};
  }

 private:
  void pass(const Visit& visit, std::vector<Stage> stages, bool ascends, bool descends,
            bool from_zero) {
    const bool is_last = depth_ + 2 == all_.grids_.size();
    if (ascends && is_last) all_.take_up(visit.coarse_u);
    if (ascends) all_.add_ascent(depth_, stages);
    if (descends) all_.add_descent(depth_, from_zero, stages);
    if (!descends && depth_ == 0)
      std::ranges::copy(all_.companions_.after, std::back_inserter(stages));
    all_.run(depth_, stages, depth_ == 0);
    if (descends && is_last) all_.pass_down(visit.coarse_f);
  }

  /// From and to the caller's vectors.
  Companions conversions(const Visit& visit) const {
    const FaceGrid& g = grid_;
    const Index nx = g.grid.size[0];
    const double size = norm(visit.f);
    const Stage read{0, [&g, nx, gain = size > 0 ? 1 / size : 0, from = visit.f,
                         to = all_.f()](const Tile& tile) {
                       g.for_each_grid_row(tile, [&](Index row, Index start) {
                         g.write_row(&from[row * nx], gain, to + start);
                       });
                     }};
    const Stage write{
        1, [&g, nx, scale = size / all_.unit_, from = all_.u(), to = visit.u](const Tile& tile) {
          g.for_each_grid_row(tile, [&](Index row, Index start) {
            std::fill_n(&to[row * nx], nx, 0.0);
            g.add_row(from + start, scale, &to[row * nx]);
          });
        }};
    return {{read}, {write}};
  }

  FaceLevels& all_;
  std::size_t depth_;
  const FaceGrid& grid_;
};

Levels FaceLevels::levels() {
  Levels result;
  for (std::size_t i = 1; i < grids_.size(); ++i) {
    merge(grids_[i - 1].grid, grids_[i].grid);
    result.push_back(std::make_unique<OneLevel>(*this, i - 1));
  }
  const auto depth = static_cast<int>(result.size());
  Method rest = method_;
  rest.levels.erase(rest.levels.begin(),
                    rest.levels.begin() + std::min<Index>(depth, std::ssize(rest.levels) - 1));
  rest.grids = ends_on_faces_ ? 1 : std::max(0, rest.grids - depth);
  const ReducedSystem& system =
      rest_.emplace(grids_.back().grid.as_field(), ReducedSystem::Use::coarse_of_faces);
  Levels below = levels_for(grid_ladder(system.matrix, rest), rest, Kernels::fastest);
  std::ranges::move(below, std::back_inserter(result));
  return result;
}

}  // namespace modegrid::solver
