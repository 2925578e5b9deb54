#include "modegrid/method/fitting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <variant>

#include <fmt/format.h>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/method/smoother_properties.hpp"

namespace modegrid {

namespace {

void require(bool holds, const char* rule) {
  if (!holds) throw Error(std::string("the method is not valid: ") + rule);
}

template <class Enum>
bool is_up_to(Enum value, Enum last) {
  return value >= Enum{} && value <= last;
}

bool all_within(const Offset& values, int least, int most) {
  return combine(values, {}, [&](int value, int) { return std::clamp(value, least, most); }) ==
         values;
}

void require_valid(const Order& order) {
  for (const OrderKey& key : order)
    require(key.axis >= 0 && key.axis < kAxes && std::abs(key.sign) == 1,
            "a key of an order needs an axis from 0 to 3, and a sign of 1 or -1");
}

void require_lexicographic(const Order& order, int dim) {
  require_valid(order);
  for (int axis = 0; axis < std::ssize(order); ++axis)
    require(std::ranges::count(order, axis, &OrderKey::axis) == 1,
            "the order of a factorisation must name each axis once");
  for (const OrderKey& key : order)
    require(!key.parity && (key.axis < dim || key.axis == &order.back() - &key),
            "the order of a factorisation must be lexicographic, on the operator's axes");
}

void require_valid(const Relaxation& rule, int /*dim*/) {
  constexpr int kMostExtent = 4096;
  require(all_within(rule.colour.period, 1, kMostExtent) &&
              std::ssize(rule.colour.active) == volume(rule.colour.period),
          "a colour needs a positive period, and one entry for each of its points");
  require(all_within(rule.block, 0, kMostExtent), "a block's extents must be from 0 to 4096");
  require(std::isfinite(rule.omega), "omega must be finite");
  require_valid(rule.order);
}

void require_valid(const Splitting& rule, int dim) {
  require(std::isfinite(rule.omega), "omega must be finite");
  for (const auto& [offset, value] : rule.m) {
    require(std::isfinite(value), "a splitting's entries must be finite");
    for (int axis = dim; axis < 3; ++axis)
      require(offset[axis] == 0, "a splitting reaches along an axis that the operator lacks");
  }
}

void require_valid(const IncompleteLu& rule, int dim) {
  require_lexicographic(rule.order, dim);
  require(std::ranges::all_of(rule.lower, [](const Offset& offset) { return offset < Offset{}; }),
          "the pattern of L must lie before the centre");
  require(std::isfinite(rule.sigma) && std::isfinite(rule.settle),
          "sigma and settle must be finite");
}

void require_valid(const IncompleteBlockLu& rule, int dim) {
  require_lexicographic(rule.order, dim);
}

void require_valid(const Multistage& rule, int /*dim*/) {
  require(std::isfinite(std::accumulate(rule.stages.begin(), rule.stages.end(), rule.cfl)) &&
              rule.freeze >= 0,
          "the stages and cfl must be finite, and freeze not negative");
}

void require_valid(const Chebyshev& rule, int /*dim*/) {
  require(rule.degree >= 1 && (rule.kind == 1 || rule.kind == 4),
          "a Chebyshev polynomial needs a positive degree, and the kind 1 or 4");
  require(rule.lower >= 0 && rule.upper >= 0 && std::isfinite(rule.lower + rule.upper),
          "Chebyshev's bounds must be finite and not negative");
}

void require_valid(const Damped& rule, int /*dim*/) {
  require(std::isfinite(rule.omega), "omega must be finite");
}

void require_suits_aggregates(const Method& method) {
  for (const LevelMethod& level : method.levels) {
    require(level.coarse == CoarseOperator::aggregates, "aggregates serve all levels, or none");
    require(level.pre_smoother.name == "gs" && level.post_smoother.name == "gs" && level.pre > 0 &&
                level.post > 0,
            "aggregates take the smoother gs, which runs by colours, with at least one sweep on "
            "each side");
    require(level.restriction == Restriction::cell_constant &&
                level.prolongation == Prolongation::cell_constant &&
                level.coarsening == LevelMethod{}.coarsening && level.texts == LevelTexts{},
            "aggregates make their own coarsening, and take cell-constant transfers");
    require(level.visits <= 2, "aggregates take one or two visits");
  }
  require(method.cycle != Cycle::adaptive && !method.over_correction && !method.local_smoothing &&
              method.coarsest_sweeps == 0,
          "aggregates take no adaptive cycle, over-correction, local smoothing or sweeps on the "
          "last level");
}

}  // namespace

bool has_aggregates(const Method& method) {
  return std::ranges::count(method.levels, CoarseOperator::aggregates, &LevelMethod::coarse) > 0;
}

bool needs_cells(const Smoother& smoother) {
  bool needs = false;
  for_each_step(smoother.steps, [&](const Step& step) { needs = needs || step.on_cells; });
  return needs;
}

bool needs_cells(const Method& method) {
  return std::ranges::any_of(method.levels, [](const LevelMethod& level) {
    return level.texts != LevelTexts{} || reach(level.coarsening) > 4 ||
           needs_cells(level.pre_smoother) || needs_cells(level.post_smoother);
  });
}

Smoother fitted_to(int dim, const Smoother& smoother, Engines engines) {
  if (engines == Engines::points && needs_cells(smoother))
    throw Breakdown(
        fmt::format("the smoother '{}' works on cells, which this part of modegrid does not know",
                    smoother.name));
  if (smoother.context && smoother.context->dim != dim) {
    SmootherContext context = *smoother.context;
    const int read_for = std::exchange(context.dim, dim);
    if (is_as_read(smoother)) return parse_smoother(smoother.name, context);
    if (read_for < dim)
      throw Error(fmt::format(
          "the smoother '{}' was read for {}D and then changed, but the operator is {}D",
          smoother.name, read_for, dim));
  }
  for_each_step(smoother.steps, [&](const Step& step) {
    std::visit([&](const auto& rule) { require_valid(rule, dim); }, step.rule);
  });
  return smoother;
}

Method fitted_to(int dim, Method method, Engines engines) {
  if (method.levels.empty()) throw Error("the method has no levels");
  require(is_up_to(method.cycle, Cycle::k), "there is no such cycle");
  require(std::min({method.grids, method.coarsest_size, method.coarsest_sweeps}) >= 0,
          "grids, coarsest_size and coarsest_sweeps must not be negative");
  require(method.adaptive_reduction >= 0, "adaptive_reduction must not be negative");
  if (const auto& local = method.local_smoothing) {
    require(local->radius >= 0 && local->sweeps >= 0 &&
                std::ranges::all_of(local->at, [](double at) { return at >= 0 && at <= 1; }),
            "local smoothing needs fractions from 0 to 1, and no negative radius or sweeps");
  }
  for (LevelMethod& level : method.levels) {
    require(std::min({level.pre, level.post, level.visits}) >= 0,
            "pre, post and visits must not be negative");
    require(std::isfinite(level.residual_scale) && std::isfinite(level.correction_scale),
            "the scales must be finite");
    require(is_up_to(level.restriction, Restriction::transpose) &&
                is_up_to(level.prolongation, Prolongation::injection) &&
                is_up_to(level.coarse, CoarseOperator::aggregates),
            "there is no such transfer or coarse operator");
    for (int axis = 0; axis < dim; ++axis)
      require(level.coarsening[axis] >= 1 && level.coarsening[axis] <= 8,
              "a coarsening factor must be from 1 to 8");
    if (engines == Engines::points && (level.texts != LevelTexts{} || reach(level.coarsening) > 4))
      throw Breakdown(
          "the method's coarsening or transfers work on cells, which this part of modegrid does "
          "not know");
    level.pre_smoother = fitted_to(dim, level.pre_smoother, engines);
    level.post_smoother = fitted_to(dim, level.post_smoother, engines);
  }
  if (has_aggregates(method) && engines != Engines::all)
    throw Breakdown(
        "aggregates follow the coefficients from place to place, so they have no symbol, and only "
        "a linear solve and check take them; check gives a bound");
  if (has_aggregates(method)) require_suits_aggregates(method);
  require(method.cycle != Cycle::k || has_aggregates(method),
          "the K-cycle needs aggregates as its coarse operator");
  return method;
}

}  // namespace modegrid
