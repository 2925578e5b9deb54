/// Equations with a method, as the iterations see them.
#pragma once

#include <optional>

#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/krylov/fused_krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::solver {

/// Each precision's hierarchy is set up at its first use. Known values have been eliminated.
class Cycles {
 public:
  struct Traits {
    /// An entry of a vector then takes two doubles.
    bool is_complex = false;
    /// Or Hermitian.
    bool is_symmetric = false;
    bool is_singular = false;
    /// Whether a cycle could blow up the part in the null space that rounding leaves.
    bool needs_centring = false;
    /// Whether large rows could hide the residual of small ones.
    bool has_uneven_rows = false;
    /// Whether a residual's norm is that of the user's equations.
    bool is_in_given_units = true;
    /// Whether a product with the matrix costs enough to be worth a vector.
    bool is_costly = false;
    /// Whether a small residual could hide a large error behind a weak link; see `estimate_error`.
    bool has_islands = false;
    /// Whether it is a system on aggregates. Its residual may rise or rest for long while the error
    /// falls, its hinges may move freely, and `multiply` reads only half of the matrix.
    bool is_rough_system = false;
    /// The mesh size.
    double h = 1;
  };

  explicit Cycles(Method method) : method_(std::move(method)) {}
  Cycles(const Cycles&) = delete;
  Cycles& operator=(const Cycles&) = delete;
  virtual ~Cycles() = default;

  Hierarchy& in_double();
  /// Null if no level can run in single precision.
  Hierarchy* in_single();
  /// Single precision if that is allowed and possible.
  Hierarchy& hierarchy(bool may_be_single);
  /// Null unless `in_single` has kernels that share their passes with a Krylov method.
  virtual FusedSteps* fused_steps() { return nullptr; }
  /// Scratch space of the finest grid's size, which a cycle may overwrite.
  View work();

  virtual Traits traits() const = 0;
  /// Without what only the cycle adds to the matrix.
  virtual void multiply(ConstView in, View out) const = 0;
  virtual void residual(ConstView x, ConstView f, View r) const = 0;
  /// The residual norm that rounding alone causes at `x`.
  virtual double rounding_level(ConstView x) const = 0;
  /// With each entry divided by the absolute sum of its row.
  virtual ScaledNorms scaled_norms(ConstView v) const = 0;
  virtual double given_norm(ConstView r) const { return norm(r); }
  virtual double diagonal_size(Index i) const = 0;

  /// The error that this residual stands for, by a cycle that sees every weakly joined region.
  virtual void estimate_error(ConstView r, View error) { in_double().cycle(error, r, true); }
  /// Zeroes the entries of eliminated unknowns.
  virtual void mask(View v) const = 0;
  /// Removes what lies in the null space.
  virtual void centre(View x) const = 0;
  /// Removes what is known to lie outside the range.
  virtual void centre_residual(View r) const = 0;

 protected:
  const Method& method() const { return method_; }
  virtual Ladder make_ladder() = 0;
  /// From the ladder, unless the levels need none.
  virtual Levels levels(Kernels kernels);
  void adopt_single(Levels levels);
  Hierarchy* single_if_made() { return single_ ? &*single_ : nullptr; }
  /// After a change of the coefficients.
  void forget_levels();

 private:
  Method method_;
  Ladder ladder_;
  std::optional<Hierarchy> double_;
  std::optional<Hierarchy> single_;
  bool has_tried_single_ = false;
};

}  // namespace modegrid::solver
