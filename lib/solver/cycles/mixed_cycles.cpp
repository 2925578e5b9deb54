#include "modegrid/solver/cycles/mixed_cycles.hpp"

#include <cmath>

namespace modegrid::solver {

MixedCycles::MixedCycles(Hierarchy& hierarchy, View u, ConstView f)
    : hierarchy_(hierarchy),
      u_(u),
      f_(f),
      unit_(std::abs(hierarchy.finest().fused->centre())),
      vectors_(hierarchy.levels_.size()) {
  // One block for all grids, so that the small ones share its huge pages.
  const auto length = [](const Level& level) { return (std::ssize(level.u) + 15) / 16 * 16; };
  Index total = 0;
  for (const Level& level : hierarchy.levels_) total += length(level);
  Buffer& memory = hierarchy.single_precision_vectors_;
  if (memory.empty()) memory = Buffer(total);
  auto* next = reinterpret_cast<float*>(memory.data());
  for (std::size_t depth = 1; depth < vectors_.size(); ++depth) {
    const Index size = length(hierarchy.levels_[depth]);
    vectors_[depth] = {next, next + size};
    next += 2 * size;
  }
}

void MixedCycles::start(bool from_zero, double residual_norm) {
  residual_norm_ = residual_norm;
  run_finest(descent(u_.data(), f_.data(), from_zero, vectors_[1][1]));
}

double MixedCycles::next() {
  solve_below(0, hierarchy_.method_.cycle);
  run_finest(ascent(u_.data(), f_.data(), vectors_[1][0], vectors_[1][1]));
  return residual_norm_;
}

void MixedCycles::run_finest(FusedPass<double, float> pass) {
  pass.unit = unit_;
  pass.gain = residual_norm_ > 0 ? unit_ / residual_norm_ : gain_;
  pass.correction_scale = pass.gain / gain_;
  gain_ = pass.gain;
  residual_norm_ = hierarchy_.finest().fused->run(pass, hierarchy_.scratch_);
}

void MixedCycles::solve_below(std::size_t depth, Cycle kind) {
  Level& level = hierarchy_.levels_[depth + 1];
  const auto [u, f] = vectors_[depth + 1];
  if (!level.fused) {
    for (std::size_t i = 0; i < level.f.size(); ++i) level.f[i] = unit_ * f[i];
    hierarchy_.solve_below(depth, kind);
    for (std::size_t i = 0; i < level.u.size(); ++i) u[i] = static_cast<float>(level.u[i]);
    return;
  }
  const auto run = [&](FusedPass<float, float> pass) {
    pass.unit = unit_;
    level.fused->run(pass, hierarchy_.scratch_);
  };
  bool from_zero = true;
  for (const Cycle next : hierarchy_.method_.coarse_cycles(static_cast<int>(depth), kind)) {
    run(descent(u, f, from_zero, vectors_[depth + 2][1]));
    solve_below(depth + 1, next);
    run(ascent(u, f, vectors_[depth + 2][0]));
    from_zero = false;
  }
}

}  // namespace modegrid::solver
