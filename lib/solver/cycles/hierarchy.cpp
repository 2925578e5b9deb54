#include "modegrid/solver/cycles/hierarchy.hpp"

#include <utility>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/levels/grid_ladder.hpp"

namespace modegrid::solver {

Hierarchy::Hierarchy(Levels levels, Method method)
    : method_(std::move(method)), levels_(std::move(levels)) {
  allocate_vectors();
}

Hierarchy::Hierarchy(const Operator& a, const Method& method, Kernels kernels,
                     const Fidelity& fidelity)
    : method_(fitted_to(a.matrix.grid().dim, method)),
      levels_(levels_for(grid_ladder(a, method_, fidelity), method_, kernels)) {
  allocate_vectors();
}

void Hierarchy::allocate_vectors() {
  // Vectors that start at the same place in a page would compete for the same cache sets.
  const auto padded = [](const Level& level) { return (level.length() + 79) / 8 * 8; };
  Index total = -2 * padded(*levels_[0]);
  for (const auto& level : levels_) total += 3 * padded(*level);
  memory_ = Buffer(total);
  double* next = memory_.data();
  for (const auto& level : levels_) {
    Vectors& own = vectors_.emplace_back();
    for (View* vector : {&own.work, &own.u, &own.f}) {
      *vector = View(std::exchange(next, next + padded(*level)), level->length());
      if (vectors_.size() == 1) break;
    }
  }
}

std::vector<LevelInfo> Hierarchy::info() const {
  std::vector<LevelInfo> result;
  for (const auto& level : levels_) {
    LevelInfo& info = result.emplace_back(level->info());
    if (!info.is_single)
      info.bytes += Index{sizeof(double)} * level->length() * (result.size() == 1 ? 1 : 3);
    std::ranges::copy(level->inner_levels(), std::back_inserter(result));
  }
  return result;
}

Visit Hierarchy::visit_on(std::size_t depth, View u, ConstView f) const {
  const Vectors coarse = depth + 1 < vectors_.size() ? vectors_[depth + 1] : Vectors{};
  return {u, f, vectors_[depth].work, coarse.u, coarse.f, nullptr, is_linear_};
}

void Hierarchy::cycle(View u, ConstView f, bool from_zero, const Observer& observe) {
  Visit visit = visit_on(0, u, f);
  if (observe) visit.observe = &observe;
  run(0, {method_.cycle}, visit, from_zero);
}

void Hierarchy::apply(ConstView r, View z) {
  is_linear_ = true;
  cycle(z, r, true);
  is_linear_ = false;
}

void Hierarchy::run(std::size_t depth, const std::vector<Cycle>& cycles, const Visit& visit,
                    bool from_zero) {
  Level& level = *levels_[depth];
  level.descend(visit, from_zero);
  if (depth + 1 == levels_.size()) return;
  solve_below(depth, cycles[0]);
  for (const Cycle kind : std::span(cycles).subspan(level.may_turn() ? 1 : cycles.size())) {
    if (kind == Cycle::adaptive) {
      level.ascend(visit);
      level.operators()->residual(visit.u, visit.f, visit.work);
      if (norm(visit.work) <= method_.adaptive_reduction * norm(visit.f)) return;
      level.descend(visit, false);
    } else {
      level.turn(visit);
    }
    solve_below(depth, kind);
  }
  level.ascend(visit);
}

void Hierarchy::solve_below(std::size_t depth, Cycle kind) {
  const Vectors& coarse = vectors_[depth + 1];
  run(depth + 1, method_.coarse_cycles(static_cast<int>(depth), kind),
      visit_on(depth + 1, coarse.u, coarse.f), true);
}

void Hierarchy::full_multigrid(View u, ConstView f) {
  const auto f_at = [&](std::size_t depth) { return depth == 0 ? f : vectors_[depth].f; };
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth)
    levels_[depth]->operators()->restrict_to(1, f_at(depth), vectors_[depth + 1].f);
  for (std::size_t depth = levels_.size(); depth-- > 0;) {
    const View here = depth == 0 ? u : vectors_[depth].u;
    clear(here);
    if (depth + 1 < levels_.size())
      levels_[depth]->operators()->interpolate_solution(vectors_[depth + 1].u, here);
    run(depth, {method_.cycle}, visit_on(depth, here, f_at(depth)), false);
  }
}

double Hierarchy::start_cycles(View u, ConstView f, bool from_zero) {
  levels_[0]->descend(visit_on(0, u, f), from_zero);
  return *levels_[0]->descent_residual();
}

double Hierarchy::next_cycle(View u, ConstView f) {
  solve_below(0, method_.cycle);
  levels_[0]->turn(visit_on(0, u, f));
  return *levels_[0]->descent_residual();
}

}  // namespace modegrid::solver
