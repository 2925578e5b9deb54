#pragma once

#include <functional>
#include <string>
#include <vector>

#include "modegrid/petsc/engine/session.hpp"
#include "modegrid/petsc/petsc_smoothers.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/plan.hpp"

namespace modegrid::petsc {

/// The values of the unknowns from `first` on, in the order of `Solution::u`.
struct Share {
  Buffer values;
  Index first = 0;
};

/// A problem and a method as a KSP. A constructor assembles the matrix.
class DistributedSolver {
 public:
  DistributedSolver() = default;
  DistributedSolver(const DistributedSolver&) = delete;
  DistributedSolver& operator=(const DistributedSolver&) = delete;
  virtual ~DistributedSolver();

  /// Builds the coarse levels and the solver.
  virtual void set_up() = 0;
  KSP solver() const { return ksp_; }

  virtual Plan plan() const = 0;
  virtual Mat matrix() const = 0;
  /// 1 at the unknowns whose equation involves others, and 0 at identity rows.
  virtual Vec free() const = 0;
  /// 1 where an identity row stands for an empty one. Null if none does.
  virtual Vec inactive() const { return nullptr; }
  /// A vector from the values that `sample` gives for this rank's part of the problem.
  virtual Vector vector(const std::function<Buffer(const analysis::System&)>& sample) const = 0;
  /// With `gathers`, the first rank gets all.
  virtual Share share_of(Vec v, bool gathers) const = 0;
  virtual std::vector<std::string> warnings() const = 0;

 protected:
  /// The user's PETSC_OPTIONS have the last word.
  void create_solver(const analysis::PetscOptions& options);

 private:
  Owned<KSP, KSPDestroy> ksp_;
  /// In PETSc's global database, where they must not reach the next case of a sweep.
  std::vector<std::string> options_set_;
};

}  // namespace modegrid::petsc
