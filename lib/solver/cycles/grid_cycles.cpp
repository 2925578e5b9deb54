#include "modegrid/solver/cycles/grid_cycles.hpp"

#include <cmath>
#include <utility>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"
#include "modegrid/solver/levels/grid_ladder.hpp"
#include "modegrid/solver/matrix/field_rows.hpp"

namespace modegrid::solver {

GridCycles::GridCycles(const ReducedSystem& system, Operator a, const Method& method)
    : Cycles(fitted_to(system.matrix.grid().dim, method)),
      system_(system),
      a_(std::move(a)),
      matrix_(system.matrix),
      centre_term_(system.matrix.term_of({})) {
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
  matrix_ = RowOperator(a);
  return true;
}

FusedSteps* GridCycles::fused_steps() {
  if (faces_ && !face_steps_)
    face_steps_.emplace(*faces_, system_, [this] { hierarchy(true).cycle({}, {}, true); });
  return face_steps_ ? &*face_steps_ : nullptr;
}

Cycles::Traits GridCycles::traits() const {
  const bool is_singular = system_.regions.count() > 0;
  return {.is_symmetric = system_.is_symmetric,
          .is_singular = is_singular,
          .needs_centring = is_singular && system_.is_symmetric && system_.regions.is_one_piece(),
          .has_uneven_rows = system_.has_uneven_rows,
          .is_in_given_units = system_.weights.empty() && system_.penalised.empty(),
          .is_costly = system_.matrix.terms() > 9,
          .h = a_.h};
}

void GridCycles::untie(ConstView x, double sign, View out) const {
  for (const Entry& tie : system_.ties) out[tie.row] += sign * tie.value * x[tie.row];
}

void GridCycles::multiply(ConstView in, View out) const {
  matrix_.apply(in, out);
  untie(in, -1, out);
}

void GridCycles::residual(ConstView x, ConstView f, View r) const {
  matrix_.residual(x, f, r);
  untie(x, 1, r);
}

double GridCycles::rounding_level(ConstView x) const {
  return solver::rounding_level(system_.matrix, x);
}

ScaledNorms GridCycles::scaled_norms(ConstView v) const {
  return solver::scaled_norms(system_.matrix, v);
}

double GridCycles::diagonal_size(Index i) const {
  return std::abs(coefficient(system_.matrix, i, centre_term_));
}

void GridCycles::mask(View v) const {
  for (const Index i : system_.fixed) v[i] = 0;
}

void GridCycles::centre_residual(View r) const {
  if (system_.is_symmetric) system_.regions.remove_means(r);
}

}  // namespace modegrid::solver
