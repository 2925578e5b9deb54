#include "modegrid/method/smoother.hpp"

#include <cmath>

#include "modegrid/method/smoother_properties.hpp"

namespace modegrid {

Offset Relaxation::block_of(const Offset& point) const {
  return combine(point, block, [](int index, int extent) {
    return extent == kWhole ? 0 : floor_div(index, extent);
  });
}

Relaxation::Coupling Relaxation::coupling(const Offset& point, const Offset& offset) const {
  if (!colour.contains(point + offset)) return Coupling::explicit_value;
  const Offset own = block_of(point);
  const Offset other = block_of(point + offset);
  if (own == other) return Coupling::same_block;
  if (axial && std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) > reach(offset))
    return Coupling::explicit_value;
  for (const OrderKey& key : order) {
    const int lead = key.rank(own[key.axis]) - key.rank(other[key.axis]);
    if (lead != 0) return lead > 0 ? Coupling::earlier : Coupling::explicit_value;
  }
  return Coupling::explicit_value;
}

Offset Relaxation::period() const {
  Offset result = combine(block, kUnitBox, [](int a, int b) { return std::max(a, b); });
  for (const OrderKey& key : order) {
    if (key.parity) result[key.axis] *= 2;
  }
  return lcm(result, colour.period);
}

void for_each_step(const std::vector<Step>& steps, const std::function<void(const Step&)>& visit) {
  for (const Step& step : steps) {
    visit(step);
    if (const auto* damped = std::get_if<Damped>(&step.rule)) for_each_step(damped->steps, visit);
  }
}

Offset period_of(const Smoother& smoother) {
  Offset period = kUnitBox;
  for_each_step(smoother.steps, [&](const Step& step) {
    if (const auto* relaxation = std::get_if<Relaxation>(&step.rule))
      period = lcm(period, relaxation->period());
  });
  return period;
}

bool has_sweep_order(const Smoother& smoother) {
  bool ordered = false;
  for_each_step(smoother.steps, [&](const Step& step) {
    if (const auto* relaxation = std::get_if<Relaxation>(&step.rule)) {
      for (const OrderKey& key : relaxation->order)
        ordered = ordered || (!key.parity && key.axis != kComponentAxis);
    }
    ordered = ordered || std::holds_alternative<IncompleteLu>(step.rule) ||
              std::holds_alternative<IncompleteBlockLu>(step.rule);
  });
  return ordered;
}

const Relaxation* as_point_relaxation(const Step& step) {
  const auto* rule = std::get_if<Relaxation>(&step.rule);
  const bool pointwise =
      rule != nullptr && !rule->distributive && rule->block * Offset{1, 1, 1} == Offset{1, 1, 1};
  return pointwise ? rule : nullptr;
}

bool freezes_dissipation(const Smoother& smoother) {
  bool freezes = false;
  for_each_step(smoother.steps, [&](const Step& step) {
    if (const auto* multistage = std::get_if<Multistage>(&step.rule))
      freezes = freezes || multistage->freeze > 0;
  });
  return freezes;
}

Orientation Orientation::of(const Order& order) {
  Orientation result;
  for (int k = 0; k < std::ssize(order); ++k) {
    result.axis[k] = order[order.size() - 1 - k].axis;
    result.sign[k] = order[order.size() - 1 - k].sign;
  }
  return result;
}

Offset Orientation::to_new(const Offset& offset) const {
  return sign * Offset{offset[axis[0]], offset[axis[1]], offset[axis[2]], offset[axis[3]]};
}

Offset Orientation::to_old(const Offset& offset) const {
  Offset result;
  for (int k = 0; k < kAxes; ++k) result[axis[k]] = sign[k] * offset[k];
  return result;
}

bool operator==(const Damped& a, const Damped& b) {
  return a.omega == b.omega && a.steps == b.steps;
}

bool operator==(const CellRule& a, const CellRule& b) {
  return std::tie(a.kind, a.numbers, a.texts, a.order, a.inner) ==
         std::tie(b.kind, b.numbers, b.texts, b.order, b.inner);
}

}  // namespace modegrid
