#include "modegrid/solver/cycles/cycles.hpp"

#include <algorithm>
#include <utility>

namespace modegrid::solver {

Levels Cycles::levels(Kernels kernels) {
  if (ladder_.empty()) ladder_ = make_ladder();
  return levels_for(ladder_, method_, kernels);
}

Hierarchy& Cycles::in_double() {
  if (!double_) double_.emplace(levels(Kernels::fastest), method_);
  return *double_;
}

Hierarchy* Cycles::in_single() {
  if (!has_tried_single_) {
    Levels found = levels(Kernels::single);
    if (std::ranges::any_of(found, [](const auto& level) { return level->info().is_single; })) {
      adopt_single(std::move(found));
    } else if (!double_ && !found.empty()) {
      double_.emplace(std::move(found), method_);
    }
    has_tried_single_ = true;
  }
  return single_ ? &*single_ : nullptr;
}

Hierarchy& Cycles::hierarchy(bool may_be_single) {
  Hierarchy* single = may_be_single ? in_single() : nullptr;
  return single != nullptr ? *single : in_double();
}

View Cycles::work() { return hierarchy(!double_ && single_).work(); }

void Cycles::adopt_single(Levels levels) {
  single_.emplace(std::move(levels), method_);
  has_tried_single_ = true;
}

void Cycles::forget_levels() {
  double_.reset();
  single_.reset();
  ladder_.clear();
  has_tried_single_ = false;
}

}  // namespace modegrid::solver
