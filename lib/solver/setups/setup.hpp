/// What a `LinearSolver` is made of.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "modegrid/solver/cycles/cycles.hpp"
#include "modegrid/solver/krylov/attempts.hpp"
#include "modegrid/solver/matrix/reduced_system.hpp"
#include "modegrid/solver/plan.hpp"

namespace modegrid::solver {

/// One matrix with one method. It carries the user's vectors over to the cycles, and back.
class Setup {
 public:
  virtual ~Setup() = default;

  virtual Cycles& cycles() = 0;
  /// `b` and `x` do not overlap, here and below.
  virtual Result solve(ConstView b, View x, Options options) = 0;
  virtual void apply(ConstView r, View z, bool may_be_single) = 0;
  /// Removes what the equations leave open: floating constants, and unknowns without an equation.
  virtual void remove_null_space(View x) = 0;
  /// The quick way to new coefficients. If it returns false, the set-up is of no further use.
  virtual bool renew(const Operator& /*a*/) { return false; }
  virtual bool may_renew(const Operator& /*a*/) { return false; }
};

struct Choice {
  /// Fastest first, most robust last.
  std::vector<Plan> candidates = {};
  std::string reason = {};
  /// Whether the robust candidates are there. A simple operator gets them only if it needs them.
  bool complete = false;
};

/// Equations, in whatever form they were given.
class Source {
 public:
  virtual ~Source() = default;

  /// A list for what lies on no single grid.
  virtual Grid grid() const = 0;
  virtual bool is_complex() const { return false; }
  /// Null unless the plan runs on a stencil field.
  virtual const Operator* field_for(const Plan& plan) = 0;
  virtual std::unique_ptr<Setup> set_up(const Plan& plan) = 0;

  /// These are needed only for a plan that leaves the method open.
  virtual Choice choose() { throw Error("this solver needs a method"); }
  virtual void add_robust_candidates(Choice& choice) { choice.complete = true; }
};

/// With the reduction that the method allows, unless one is given.
std::unique_ptr<Setup> grid_setup(const Operator& a, const Method& method,
                                  std::shared_ptr<ReducedSystem> system = nullptr);

/// A stencil field, for plans that have their method.
class FieldSource : public Source {
 public:
  explicit FieldSource(Operator a);

  Grid grid() const final { return a_.matrix.grid(); }
  const Operator* field_for(const Plan& /*plan*/) final { return &a_; }
  std::unique_ptr<Setup> set_up(const Plan& plan) override {
    return grid_setup(a_, plan.method.value());
  }

 protected:
  const Operator& given() const { return a_; }

 private:
  Operator a_;
};

/// Returns the 2-norm. Names the first entry that is not finite.
double require_finite(ConstView values, const Grid& grid, const char* name);

}  // namespace modegrid::solver
