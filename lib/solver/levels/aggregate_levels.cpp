#include "modegrid/solver/levels/aggregate_levels.hpp"

#include <cmath>
#include <memory>
#include <tuple>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/aggregates/sliced_grid.hpp"

namespace modegrid::solver {

namespace {

template <class T>
Network<T> network_in(const ReducedEquations& system, double scale) {
  if constexpr (std::is_same_v<T, Complex>) {
    return network_of<T>(*std::get<const SparseRows*>(system.stored()), scale);
  } else {
    const auto stored = system.stored();
    const auto* const* field = std::get_if<const StencilField*>(&stored);
    return field != nullptr ? network_of<T>(**field, scale)
                            : network_of<T>(*std::get<const SparseRows*>(stored), scale);
  }
}

template <class T>
ExactSolve factorised(const Network<T>& a) {
  constexpr int kParts = kPartsOf<Wide<T>>;
  std::vector<Entry> entries;
  const auto add_entry = [&](int i, int j, Wide<T> value) {
    for (int part = 0; part < kParts; ++part) {
      entries.push_back({kParts * i + part, kParts * j + part, std::real(value)});
      if (kParts == 2)
        entries.push_back({2 * i + part, 2 * j + 1 - part, (2 * part - 1) * std::imag(value)});
    }
  };
  for (int i = 0; i < a.size(); ++i) {
    Wide<T> diagonal = a.leak[i];
    for (std::uint32_t k = a.start[i]; k < a.start[i + 1]; ++k) {
      diagonal += a.weight[k];
      add_entry(i, a.column[k], -a.weight[k]);
    }
    add_entry(i, i, diagonal);
  }
  return {Index{kParts} * a.size(), entries, 1e-15, "the matrix on the last level"};
}

template <class T>
Levels levels_of(const ReducedEquations& system, const Method& method) {
  using Real = std::conditional_t<std::is_same_v<T, float>, float, double>;
  const double unit = system.findings().typical_diagonal;
  const bool guides_itself = system.is_symmetric && !system.is_complex;
  const auto guide_for = [&](const Network<T>& matrix, const auto& otherwise) -> Network<Real> {
    if constexpr (std::is_same_v<T, Real>) {
      if (guides_itself) return matrix;
    }
    return otherwise();
  };
  Network<T> a = network_in<T>(system, 1 / unit);
  Network<Real> guide = guide_for(a, [&] { return symmetric_part<Real>(a); });

  Levels levels;
  AggregateLevel<T>* above = nullptr;
  SlicedGrid<T>* grid_above = nullptr;
  Aggregates aggregates;
  Descent descent(method, 100);
  for (int depth = 0;; ++depth) {
    const Descent::Role role = descent.next(a.size(), static_cast<double>(a.links()));
    const auto lay_out = [&] {
      auto grid = std::make_unique<SlicedGrid<T>>(
          a, role.is_last ? Colouring::plain(a.size()) : Colouring::of(guide, depth > 0));
      if (depth > 0)
        grid_above->connect(
            aggregates, grid->order(),
            method.level(depth - 1).residual_scale * method.level(depth - 1).correction_scale);
      grid_above = grid.get();
      auto level = std::make_unique<AggregateLevel<T>>(
          std::move(grid), typename AggregateLevel<T>::Settings{
                               method.level(depth).pre, method.level(depth).post,
                               method.cycle == Cycle::k, system.is_symmetric, role.may_turn,
                               depth == 0 ? Index{kPartsOf<Wide<T>>} * a.size() : 0, unit});
      if (depth > 0) above->connect(*level);
      above = level.get();
      levels.push_back(std::move(level));
    };
    if (role.is_last) {
      lay_out();
      above->solve_by(factorised(a));
      return levels;
    }
    Aggregates next;
    Network<T> coarse;
    Network<Real> coarse_guide;
    const auto coarsen = [&] {
      coarse = merged(a, next = aggregates_of(guide));
      coarse_guide = guide_for(coarse, [&] { return merged(guide, next); });
    };
    side_by_side(a.links(), coarsen, lay_out);
    std::tie(a, guide, aggregates) = std::tuple(coarse, coarse_guide, next);
  }
}

}  // namespace

Descent::Role Descent::next(int size, double work) {
  const int depth = depth_++;
  if (depth == 0) finest_work_ = work;
  const bool is_small =
      method_.grids > 0
          ? depth + 1 >= method_.grids || size == 0
          : size <= (method_.coarsest_size > 0 ? method_.coarsest_size : solved_directly_);
  // What no longer shrinks, as around a hub, is easy to factorise.
  const bool is_stuck = depth > 0 && size > 0.9 * size_above_;
  size_above_ = size;
  // Each level's share of the work must fall geometrically.
  const bool may_turn = depth > 0 && 2 * visits_ * work <= std::pow(0.8, depth) * finest_work_;
  visits_ *= may_turn ? 2 : 1;
  return {is_small || is_stuck, may_turn};
}

Levels aggregate_levels(const ReducedEquations& system, const Method& method, bool is_single) {
  // Squares of residuals and corrections must fit in single precision too.
  constexpr double kWidestRange = 1e16;
  if (is_single)
    return system.is_complex || system.findings().size_range > kWidestRange
               ? Levels{}
               : levels_of<float>(system, method);
  return system.is_complex ? levels_of<Complex>(system, method) : levels_of<double>(system, method);
}

}  // namespace modegrid::solver
