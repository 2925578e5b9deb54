#pragma once

#include <array>
#include <optional>

#include "modegrid/solver/cycles/face_cycles.hpp"
#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::solver {

/// Flexible conjugate gradients in single precision, fused with the cycle's two trips through the
/// finest grid. For a nonsymmetric matrix it is Orthomin. x stays in double precision, and so does
/// the residual that is formed anew every few digits and at the end.
class FaceKrylov {
 public:
  FaceKrylov(FaceCycles& cycles, const ReducedSystem& system) : cycles_(cycles), system_(system) {
    cycles.set_companions(vectors_.p, vectors_.q);
  }

  /// Returns the last residual's `scaled_residual`, if the system has uneven rows.
  std::optional<double> solve(ConstView b, View x, bool from_zero, Monitor& monitor);

 private:
  struct Squares {
    double plain = 0;
    double scaled = 0;
    double scaled_b = 0;
  };

  struct Step {
    float alpha;
    float beta;
  };

  /// Takes the pending step in p and x.
  Stage advancing(View x);
  /// Returns the residual norm that the step will leave.
  double next_step(View x);
  /// With `x` empty, it counts as zero.
  Squares renew_residual(ConstView b, View x, double expected_norm, bool goes_on);

  FaceCycles& cycles_;
  const ReducedSystem& system_;
  Floats direction_{cycles_.finest().values()};
  Floats product_{cycles_.finest().values()};
  KrylovVectors vectors_{cycles_.f(), cycles_.u(), direction_.data(), product_.data()};
  /// The residual in single precision is the true one times this.
  double gain_ = 1;
  /// The step that has been found, and not yet taken.
  std::optional<Step> pending_;
  /// p . q, or q . q for a nonsymmetric matrix; 0 if there is no direction yet.
  double curvature_ = 0;
};

}  // namespace modegrid::solver
