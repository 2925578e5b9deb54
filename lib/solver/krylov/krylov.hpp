#pragma once

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::solver {

using LinearMap = std::function<void(ConstView in, View out)>;

struct KrylovSystem {
  LinearMap matrix;
  LinearMap preconditioner;

  /// The most vectors that GMRES keeps.
  int restart = 30;
  /// CG and BiCGSTAB need this space for one vector. The preconditioner may overwrite it.
  View scratch = {};
  /// Whether a product with the matrix costs enough to be worth a vector.
  bool is_costly = false;
  /// An entry of a vector then takes two doubles.
  bool is_complex = false;
  /// Whether the preconditioner is linear only to single precision.
  bool is_inexact = false;
};

/// Improves x until the monitor stops it, on the true residual. The preconditioner acts on the
/// right, so the monitor always sees the residual of the system itself.
void run_krylov(Krylov kind, const KrylovSystem& system, ConstView b, View x, bool from_zero,
                Monitor& monitor);

}  // namespace modegrid::solver
