#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "modegrid/solver/cycles/face_krylov.hpp"

namespace modegrid::solver {

/// A method, set up for a reduced system. If the face kernels can run it, the general ones are set
/// up only once a solve in double precision needs them.
class Cycles {
 public:
  /// `a` gives what the method needs to know besides the matrix.
  Cycles(const ReducedSystem& system, Operator a, const Method& method);

  /// As `FaceCycles::renew`. On success, the caller gives the system this matrix.
  bool renew(const StencilField& a);

  const ReducedSystem& system() const { return system_; }
  Hierarchy& general();
  /// Null if the face kernels cannot run the method.
  FaceCycles* faces() { return faces_.get(); }
  FaceKrylov& face_krylov();
  int grids() const { return faces_ ? faces_->grids() : general_.value().grids(); }

  /// Without the diagonal entries that only the cycle has.
  void multiply(ConstView in, View out) const;
  void residual(ConstView x, ConstView f, View r) const;
  /// z = one cycle from zero; in single precision if that is allowed and possible.
  void precondition(ConstView r, View z, bool may_be_single);
  /// Scratch space of the finest grid's size, which a cycle may overwrite.
  View work();

 private:
  const ReducedSystem& system_;
  Operator a_;
  Method method_;
  std::unique_ptr<FaceCycles> faces_;
  std::optional<FaceKrylov> face_krylov_;
  std::optional<Hierarchy> general_;
  RowOperator matrix_;
  std::vector<Entry> ties_;
  Buffer work_;
};

}  // namespace modegrid::solver
