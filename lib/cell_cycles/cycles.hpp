/// Multigrid cycles for operators on cells. A vector has an entry for each number of the mesh; a
/// complex entry takes two doubles.
#pragma once

#include <memory>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/method/method.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::cell_cycles {

struct Setup {
  /// A wave gains so many turns around each periodic axis, as with a shift of the sampled
  /// frequencies.
  double twist = 0;
  bool is_seamless = false;
  /// The cycle is that of the operator with this times its negative row sums as an imaginary
  /// diagonal.
  double complex_shift = 0;
};

/// What centring took from a vector: its 2-norm, and the largest share of one field's.
struct Removed {
  double norm = 0;
  double share_of_field = 0;
};

class Cycles {
 public:
  static std::unique_ptr<Cycles> make(const cells::Operator& a, const cells::Mesh& mesh,
                                      const Method& method, const Setup& setup = {});

  Cycles() = default;
  Cycles(const Cycles&) = delete;
  Cycles& operator=(const Cycles&) = delete;
  virtual ~Cycles() = default;

  /// The doubles in an entry: 1 or 2.
  virtual int parts() const = 0;
  virtual Index length() const = 0;

  virtual void cycle(solver::View u, solver::ConstView f, bool from_zero) = 0;
  /// out = start + scale A x; an empty `start` is zero.
  virtual void multiply(solver::ConstView x, solver::ConstView start, double scale,
                        solver::View out) const = 0;
  /// The residual norm that rounding alone causes at `x`.
  virtual double rounding_level(solver::ConstView x) const = 0;
  virtual bool is_hermitian() const = 0;
  /// One over each row's absolute sum, or 0 for an empty row, as a vector.
  virtual Buffer inverse_row_sizes() const = 0;

  /// Sets the inactive unknowns to zero.
  virtual void mask(solver::View u) const = 0;
  /// Removes the mean of each field whose constants lie in the null space, or with `from_left` in
  /// that of the transpose.
  virtual Removed centre(solver::View u, bool from_left = false) const = 0;
};

}  // namespace modegrid::cell_cycles
