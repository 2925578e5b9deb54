#include "modegrid/solver/cycles/cycles.hpp"

#include <optional>
#include <utility>

#include "modegrid/method/fitting.hpp"
#include "modegrid/solver/cycles/reduced_operator.hpp"

namespace modegrid::solver {

Cycles::Cycles(const ReducedSystem& system, Operator a, const Method& method)
    : system_(system),
      a_(std::move(a)),
      method_(fitted_to(system.matrix.grid().dim, method)),
      matrix_(system.matrix) {
  if (system.use == ReducedSystem::Use::faces) faces_ = FaceCycles::match(system, method_);
  if (!faces_) general();
}

Hierarchy& Cycles::general() {
  if (!general_) {
    std::optional<ReducedSystem> completed;
    if (system_.use == ReducedSystem::Use::faces)
      completed = system_.completed(ReducedSystem::Use::coarse_of_faces);
    const ReducedSystem& system = completed ? *completed : system_;
    matrix_ = general_.emplace(reduced_operator(a_, system), method_).finest().matrix;
    ties_ = system.ties;
  }
  return *general_;
}

bool Cycles::renew(const StencilField& a) {
  if (!faces_ || !faces_->renew(a)) return false;
  general_.reset();
  ties_.clear();
  a_.matrix = a;
  matrix_ = RowOperator(a);
  return true;
}

FaceKrylov& Cycles::face_krylov() {
  if (!face_krylov_) face_krylov_.emplace(*faces_, system_);
  return *face_krylov_;
}

void Cycles::multiply(ConstView in, View out) const {
  matrix_.apply(in, out);
  for (const Entry& tie : ties_) out[tie.row] -= tie.value * in[tie.row];
}

void Cycles::residual(ConstView x, ConstView f, View r) const {
  matrix_.residual(x, f, r);
  for (const Entry& tie : ties_) r[tie.row] += tie.value * x[tie.row];
}

void Cycles::precondition(ConstView r, View z, bool may_be_single) {
  if (faces_ != nullptr && may_be_single) return faces_->precondition(r, z);
  general().cycle(z, r, true);
}

View Cycles::work() {
  if (!faces_) return general().work();
  if (work_.empty()) work_ = Buffer(system_.matrix.grid().unknowns());
  return work_;
}

}  // namespace modegrid::solver
