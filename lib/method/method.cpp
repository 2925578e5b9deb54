#include "modegrid/method/method.hpp"

#include <algorithm>
#include <tuple>

namespace modegrid {

Method Method::with(const Smoother& smoother) {
  Method method;
  method.levels[0].pre_smoother = smoother;
  method.levels[0].post_smoother = smoother;
  return method;
}

Method Method::robust(int dim) {
  Method method = with(parse_smoother(dim == 2 ? "ilu9(sigma=0.5)" : "ilu", {.dim = dim}));
  method.levels[0].prolongation = Prolongation::operator_dependent;
  method.levels[0].restriction = Restriction::transpose;
  return method;
}

Method Method::aggregated() {
  Method method = with(parse_smoother("gs"));
  method.levels[0].restriction = Restriction::cell_constant;
  method.levels[0].prolongation = Prolongation::cell_constant;
  method.levels[0].coarse = CoarseOperator::aggregates;
  // Slices of a grid need no columns, so sweeps cost least on the finest level.
  method.levels.push_back(method.levels[0]);
  method.levels[0].pre = method.levels[0].post = 2;
  method.cycle = Cycle::k;
  return method;
}

std::vector<Cycle> Method::coarse_cycles(int depth, Cycle kind) const {
  const int visits = level(depth).visits;
  if (visits == 0 && kind == Cycle::f) return {Cycle::f, Cycle::v};
  const int usual = kind == Cycle::v ? 1 : 2;
  std::vector<Cycle> cycles(visits > 0 ? visits : usual, kind);
  return cycles;
}

bool operator==(const Method& a, const Method& b) {
  const auto rest = [](const Method& m) {
    return std::tie(m.cycle, m.grids, m.coarsest_size, m.coarsest_sweeps, m.over_correction,
                    m.adaptive_reduction, m.local_smoothing);
  };
  if (rest(a) != rest(b) || a.levels.empty() != b.levels.empty()) return false;
  for (int depth = 0; depth < std::max(std::ssize(a.levels), std::ssize(b.levels)); ++depth) {
    if (a.level(depth) != b.level(depth)) return false;
  }
  return true;
}

}  // namespace modegrid
