/// Flexible conjugate gradients in single precision, for kernels that fuse its loops with the
/// cycle's two trips through the finest grid. For a nonsymmetric matrix it is Orthomin. x stays in
/// double precision, and so does the residual that is formed anew every few digits and at the end.
#pragma once

#include <array>
#include <optional>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/krylov/monitor.hpp"

namespace modegrid::solver {

/// Of the residual r, the preconditioned z, w = A z, and q = A p for the last direction p.
enum Product { kZr, kZw, kZq, kRr, kRw, kRq, kWw, kWq, kQq, kProducts };
using Products = std::array<double, kProducts>;

class FusedSteps {
 public:
  /// p = z + beta p, x += alpha p / gain, and r -= alpha A p. r is the true residual times `gain`.
  struct Step {
    float alpha;
    float beta;
    double gain;
  };
  /// Of the true residual. Where rows are uneven, also of it and of b with each row divided by its
  /// absolute sum.
  struct Squares {
    double plain = 0;
    double scaled = 0;
    double scaled_b = 0;
  };

  virtual ~FusedSteps() = default;

  /// Takes the pending step, and runs a cycle on r. Without a direction, q counts as zero.
  virtual Products next(const std::optional<Step>& pending, bool has_direction, View x) = 0;
  /// Takes the pending step, and sets r = gain (b - A x). An empty `x` counts as zero. q is needed
  /// only if the iteration `goes_on`.
  virtual Squares renew(const std::optional<Step>& pending, ConstView b, View x, double gain,
                        bool goes_on) = 0;
};

/// Returns the last residual's `scaled_residual`, if the rows are uneven.
std::optional<double> run_fused_krylov(FusedSteps& steps, bool is_symmetric, ConstView b, View x,
                                       bool from_zero, Monitor& monitor);

}  // namespace modegrid::solver
