#include "modegrid/solver/fused/fused_level.hpp"

#include <cmath>

#include "modegrid/base/parallel.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/matrix/star.hpp"

namespace modegrid::solver {
namespace {

/// Nothing unless the smoother is red-black point relaxation and nothing else.
std::optional<std::vector<ColourSweep>> half_sweeps(const Smoother& smoother, int sweeps, int dim) {
  constexpr Index kMostHalfSweeps = 16;
  if (std::ssize(smoother.steps) * sweeps > kMostHalfSweeps) return std::nullopt;
  std::vector<ColourSweep> result;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const Step& step : smoother.steps) {
      const Relaxation* rule = as_point_relaxation(step);
      if (rule == nullptr || rule->colour.period != Offset::cube(dim, 2)) return std::nullopt;
      const int colour = rule->colour.contains({}) ? 0 : 1;
      bool checkerboard = true;
      for_each_point(rule->colour.period, [&](const Offset& p) {
        checkerboard =
            checkerboard && rule->colour.contains(p) == ((p[0] + p[1] + p[2] + colour) % 2 == 0);
      });
      if (!checkerboard) return std::nullopt;
      result.push_back({colour, rule->omega});
    }
  }
  return result;
}

}  // namespace

std::optional<FusedLevel> FusedLevel::match(const StencilField& a, const Coarsening& grids,
                                            const LevelMethod& level) {
  const Grid& grid = grids.fine;
  if (grid.dim < 2 || level.prolongation != Prolongation::linear ||
      transposed_interpolation(level) != Prolongation::linear) {
    return std::nullopt;
  }
  const auto pre = half_sweeps(level.pre_smoother, level.pre, grid.dim);
  const auto post = half_sweeps(level.post_smoother, level.post, grid.dim);
  const auto star = pre && post ? as_star(a) : std::nullopt;
  if (!star || (*star)[{}] == 0) return std::nullopt;

  FusedLevel fused;
  FusedShape& shape = fused.shape_;
  shape = {.dim = grid.dim, .size = {1, 1, 1}, .coarse_size = {1, 1, 1}, .centre = (*star)[{}]};
  for (int axis = 0; axis < grid.dim; ++axis) {
    const int role = axis == grid.dim - 1 ? 2 : axis;
    shape.size[role] = grid.size[axis];
    shape.coarse_size[role] = grids.coarse.size[axis];
    shape.coarsened[role] = grids.factor[axis] == 2;
    shape.coupling[role] = {(*star)[Offset::along(axis, -1)], (*star)[Offset::along(axis)]};
    shape.end_centre[role] = end_centre(grid, *star, axis);
    shape.end_weight[role] = grid.size[axis] % 2 == 0 ? 0 : 1 - 0.5 / grids.coarse.wall[axis][1];
    // A centre that shrinks towards a wall might vanish there, which the general kernels report.
    if (grid.origin[axis] != 1 || grids.factor[axis] > 2 ||
        shape.end_centre[role] * shape.centre < 0)
      return std::nullopt;
  }
  fused.pre_ = *pre;
  fused.post_ = *post;
  fused.residual_scale_ = level.residual_scale;
  fused.correction_scale_ = level.correction_scale;
  return fused;
}

template <class Data, class Work>
double FusedLevel::run(FusedPass<Data, Work> pass, FusedScratch& scratch) const {
  constexpr Index kWorthAThread = 25'000;
  pass.correction_scale *= correction_scale_;
  pass.residual_scale *= residual_scale_;
  if (pass.coarse_u != nullptr) pass.sweeps = post_;
  if (pass.coarse_f != nullptr) pass.sweeps.insert(pass.sweeps.end(), pre_.begin(), pre_.end());

  const int slabs = shape_.size[2];
  const Index slab_size = Index{shape_.size[0]} * shape_.size[1];
  const int most_half_sweeps = static_cast<int>(pre_.size() + post_.size());
  const int reach = static_cast<int>(pass.sweeps.size()) + 3;
  const Index strips = std::clamp<Index>(
      std::min<Index>(slabs / (2 * reach), slabs * slab_size / kWorthAThread), 1, thread_count());
  const Index ring = FusedLayout<Work>(shape_, most_half_sweeps).bytes() / 8;
  const Index needed = ring + (strips > 1 ? 2 * (most_half_sweeps + 3) * slab_size : 0);
  scratch.resize(std::max(strips, std::ssize(scratch)));
  for (Index i = 0; i < strips; ++i) {
    // A huge page is quicker to get than many small ones, and lies evenly in the cache.
    if (std::ssize(scratch[i]) < needed)
      scratch[i] = Buffer(
          std::max<Index>(needed, strips * kWorthAThread < slabs * slab_size ? kHugeBuffer : 0));
  }

  std::vector<double> squares(slabs);
  const auto strip = [&](Index i) {
    const int first = static_cast<int>(slabs * i / strips);
    return FusedStrip{first,
                      static_cast<int>(slabs * (i + 1) / strips),
                      scratch[i].data() + ring,
                      std::max(0, first - reach),
                      scratch[i].data(),
                      squares.data()};
  };
  const auto for_each_strip = [&](const std::function<void(Index)>& body) {
    parallel_ranges(strips, slabs * slab_size, [&](Index first, Index last) {
      for (Index i = first; i < last; ++i) body(i);
    });
  };
  if (strips > 1 && !pass.starts_from_zero) {
    for_each_strip([&](Index i) {
      const FusedStrip own = strip(i);
      for (int k = own.first_border; k < std::min(slabs, own.last + reach); ++k) {
        if (k < own.first || k >= own.last)
          std::copy_n(pass.u + k * slab_size, slab_size,
                      static_cast<Data*>(own.borders) + own.border(k) * slab_size);
      }
    });
  }
  for_each_strip([&](Index i) { run_fused_strip(shape_, pass, strip(i)); });
  return std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0)) * pass.unit / pass.gain;
}

template double FusedLevel::run(FusedPass<double, double>, FusedScratch&) const;
template double FusedLevel::run(FusedPass<double, float>, FusedScratch&) const;
template double FusedLevel::run(FusedPass<float, float>, FusedScratch&) const;

double FusedLevel::residual_norm(ConstView u, ConstView f) const {
  std::vector<double> squares(shape_.size[2]);
  parallel_ranges(shape_.size[2], std::ssize(u) / shape_.size[2], [&](Index first, Index last) {
    for (Index k = first; k < last; ++k)
      squares[k] = residual_squares(shape_, u.data(), f.data(), static_cast<int>(k));
  });
  return std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0));
}

}  // namespace modegrid::solver
