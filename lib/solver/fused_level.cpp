#include "modegrid/solver/fused_level.hpp"

#include <cmath>

#include "modegrid/method/transfer_stencils.hpp"
#include "modegrid/solver/field_algebra.hpp"
#include "modegrid/stencil/parallel.hpp"

namespace modegrid::solver {
namespace {

/// The weight of each half-sweep, if the smoother is red-black point relaxation and nothing else.
std::optional<std::vector<double>> half_sweeps(const Smoother& smoother, int sweeps, int dim) {
  constexpr Index kMostHalfSweeps = 16;
  if (smoother.steps.size() % 2 != 0 || std::ssize(smoother.steps) * sweeps > kMostHalfSweeps)
    return std::nullopt;
  std::vector<double> omegas;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (const Step& step : smoother.steps) {
      const auto* rule = std::get_if<Relaxation>(&step.rule);
      if (rule == nullptr || rule->distributive ||
          rule->block * Offset{1, 1, 1} != Offset{1, 1, 1} ||
          rule->colour.period != Offset::cube(dim, 2))
        return std::nullopt;
      bool checkerboard = true;
      for_each_point(rule->colour.period, [&](const Offset& p) {
        checkerboard = checkerboard &&
                       rule->colour.contains(p) == ((p[0] + p[1] + p[2] + omegas.size()) % 2 == 0);
      });
      if (!checkerboard) return std::nullopt;
      omegas.push_back(rule->omega);
    }
  }
  return omegas;
}

bool nests_between_walls(const Coarsening& grids) {
  const Grid& grid = grids.fine;
  for (int axis = 0; axis < grid.dim; ++axis) {
    if (grid.periodic[axis] || grid.origin[axis] != 1 || grids.factor[axis] > 2) return false;
    if (grids.factor[axis] == 2 &&
        (grid.size[axis] % 2 == 0 || grid.wall[axis] != std::array{1.0, 1.0}))
      return false;
  }
  return true;
}

}  // namespace

std::optional<FusedLevel> FusedLevel::match(const StencilField& a, const Coarsening& grids,
                                            const LevelMethod& level) {
  constexpr int kShortestRow = 17;
  const int dim = grids.fine.dim;
  if (dim < 2 || grids.fine.size[0] < kShortestRow || !nests_between_walls(grids) ||
      level.prolongation != Prolongation::linear ||
      transposed_interpolation(level) != Prolongation::linear) {
    return std::nullopt;
  }
  const auto pre = half_sweeps(level.pre_smoother, level.pre, dim);
  const auto post = half_sweeps(level.post_smoother, level.post, dim);
  auto rest = pre && post ? constant_stencil(a) : std::nullopt;
  if (!rest || (*rest)[{}] == 0) return std::nullopt;

  FusedLevel fused;
  FusedShape& shape = fused.shape_;
  shape = {.dim = dim, .size = {1, 1, 1}, .coarse_size = {1, 1, 1}, .centre = (*rest)[{}]};
  for (int axis = 0; axis < dim; ++axis) {
    const int role = axis == dim - 1 ? 2 : axis;
    shape.size[role] = grids.fine.size[axis];
    shape.coarse_size[role] = grids.coarse.size[axis];
    shape.coarsened[role] = grids.factor[axis] == 2;
    for (const int side : {0, 1}) {
      const Offset offset = Offset::along(axis, 2 * side - 1);
      shape.coupling[role][side] = (*rest)[offset];
      rest->add(offset, -shape.coupling[role][side]);
    }
  }
  if (rest->size() != 1) return std::nullopt;
  fused.pre_ = *pre;
  fused.post_ = *post;
  fused.residual_scale_ = level.residual_scale;
  fused.correction_scale_ = level.correction_scale;
  return fused;
}

double FusedLevel::run(View u, ConstView f, ConstView coarse_u, View coarse_f, bool from_zero) {
  FusedPass pass{from_zero, coarse_u.data(), correction_scale_,
                 {},        coarse_f.data(), residual_scale_};
  if (!coarse_u.empty()) pass.omegas = post_;
  if (!coarse_f.empty()) pass.omegas.insert(pass.omegas.end(), pre_.begin(), pre_.end());

  const int slabs = shape_.size[2];
  const Index slab_size = Index{shape_.size[0]} * shape_.size[1];
  const int most_half_sweeps = static_cast<int>(pre_.size() + post_.size());
  const int reach = static_cast<int>(pass.omegas.size()) + 2;
  const int strips =
      std::ssize(u) < 50'000 ? 1 : std::clamp(slabs / (2 * reach), 1, thread_count());
  while (std::ssize(work_) < strips) {
    work_.emplace_back(fused_work_size(shape_, most_half_sweeps));
  }
  while (strips > 1 && std::ssize(borders_) < strips)
    borders_.emplace_back(2 * Index{most_half_sweeps + 2} * slab_size);
  std::vector<double> squares(slabs);
  const auto strip = [&](Index i) {
    return FusedStrip{static_cast<int>(slabs * i / strips),
                      static_cast<int>(slabs * (i + 1) / strips),
                      strips > 1 ? borders_[i].data() : nullptr,
                      reach,
                      work_[i].data(),
                      squares.data()};
  };
  if (strips > 1 && !from_zero) {
    parallel_for(strips, [&](Index i, int) {
      for (int k = 0; k < 2 * reach; ++k) {
        const int slab = (k < reach ? strip(i).first : strip(i).last) - reach + k;
        if (slab >= 0 && slab < slabs)
          std::copy_n(&u[slab * slab_size], slab_size, &borders_[i][k * slab_size]);
      }
    });
  }
  parallel_for(strips,
               [&](Index i, int) { run_fused_strip(shape_, pass, strip(i), u.data(), f.data()); });
  return std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0));
}

}  // namespace modegrid::solver
