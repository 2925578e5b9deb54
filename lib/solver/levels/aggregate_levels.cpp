#include "modegrid/solver/levels/aggregate_levels.hpp"

#include <cmath>
#include <memory>
#include <tuple>

#include "modegrid/base/parallel.hpp"

namespace modegrid::solver {

namespace {

template <class T>
Network<T> network_in(const ReducedEquations& system, double scale) {
  if constexpr (std::is_same_v<T, Complex>) {
    return network_of<T>(*std::get<const SparseRows*>(system.stored()), scale);
  } else {
    return std::visit([&](const auto* a) { return network_of<T>(*a, scale); }, system.stored());
  }
}

bool is_last(int size, const Method& method, int depth) {
  constexpr int kSolvedDirectly = 100;
  if (method.grids > 0) return depth + 1 >= method.grids || size == 0;
  return size <= (method.coarsest_size > 0 ? method.coarsest_size : kSolvedDirectly);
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
  const auto finest_links = static_cast<double>(a.links());

  Levels levels;
  AggregateLevel<T>* above = nullptr;
  Aggregates aggregates;
  double visits = 1;
  for (int depth = 0;; ++depth) {
    // What no longer shrinks, as around a hub, is easy to factorise.
    const bool ends = is_last(a.size(), method, depth) ||
                      (depth > 0 && a.size() > 0.9 * static_cast<double>(aggregates.of.size()));
    // Each level's share of the work must fall geometrically.
    const bool may_turn = depth > 0 && 2 * visits * static_cast<double>(a.links()) <=
                                           std::pow(0.8, depth) * finest_links;
    visits *= may_turn ? 2 : 1;
    const auto lay_out = [&] {
      auto level = std::make_unique<AggregateLevel<T>>(
          a, ends ? Colouring::plain(a.size()) : Colouring::of(guide, depth > 0),
          typename AggregateLevel<T>::Settings{
              method.level(depth).pre, method.level(depth).post, method.cycle == Cycle::k,
              system.is_symmetric, may_turn, depth == 0 ? Index{kPartsOf<Wide<T>>} * a.size() : 0,
              unit});
      if (above != nullptr)
        above->connect(
            aggregates, *level,
            method.level(depth - 1).residual_scale * method.level(depth - 1).correction_scale);
      above = level.get();
      levels.push_back(std::move(level));
    };
    if (ends) {
      lay_out();
      above->factorise(a);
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
