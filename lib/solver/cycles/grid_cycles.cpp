#include "modegrid/solver/cycles/grid_cycles.hpp"

#include <cmath>
#include <utility>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/levels/grid_ladder.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

GridCycles::GridCycles(const ReducedSystem& system, Operator a, const Method& method)
    : ReducedCycles(system, fitted_to(system.matrix.grid().dim, method), a.h),
      system_(system),
      a_(std::move(a)) {
  if (system.use == ReducedSystem::Use::faces) faces_ = FaceLevels::match(system, this->method());
  if (faces_) adopt_single(faces_->levels());
}

Ladder GridCycles::make_ladder() {
  return grid_ladder(reduced_operator(a_, system_), method(),
                     {.is_reduced = !system_.fixed.empty()});
}

bool GridCycles::renew(const StencilField& a) {
  if (!faces_ || !faces_->renew(a)) return false;
  forget_levels();
  adopt_single(faces_->levels());
  a_.matrix = a;
  estimator_.reset();
  return true;
}

FusedSteps* GridCycles::fused_steps() {
  if (faces_ && !face_steps_)
    face_steps_.emplace(*faces_, system_, [this] { hierarchy(true).cycle({}, {}, true); });
  return face_steps_ ? &*face_steps_ : nullptr;
}

// A grid's coarse levels join what is only weakly linked, and so cannot see such an error.
void GridCycles::estimate_error(ConstView r, View error) {
  if (!estimator_) estimator_.emplace(system_, Method::aggregated()).in_single();
  estimator_->estimate_error(r, error);
}

}  // namespace modegrid::solver
