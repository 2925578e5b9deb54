#pragma once

#include <functional>
#include <optional>

#include "modegrid/petsc/engine/constants.hpp"
#include "modegrid/petsc/engine/distributed_grid.hpp"
#include "modegrid/petsc/petsc_method.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::petsc {

/// A problem and a method as a KSP. PETSc does all the numerics from the assembled stencils on.
class Multigrid {
 public:
  /// Assembles the finest grid.
  Multigrid(const Problem& whole, const Plan& plan);
  ~Multigrid();
  /// Builds the coarse grids and the solver.
  void set_up();

  const analysis::PetscMethod& method() const { return method_; }
  const DistributedGrid& grid() const { return levels_[0].grid; }
  Mat matrix() const { return levels_[0].a; }
  /// 1 at the unknowns whose equation involves others, and 0 at identity rows.
  Vec free() const { return levels_[0].free; }
  const Constants& constants() const { return *constants_; }
  KSP solver() const { return ksp_; }
  Index coarsest_unknowns() const;

  /// A vector from the values that `sample` gives for this rank's part of the problem.
  Vector vector(const std::function<Buffer(const analysis::System&)>& sample) const;

 private:
  struct Level {
    DistributedGrid grid;
    Matrix a = {};
    Vector free = {};
    /// From the next coarser grid.
    Matrix interpolation = {};
  };

  void add_level(const Offset& stride);

  analysis::PetscMethod method_;
  analysis::Model model_;
  int width_;
  std::optional<analysis::System> part_;
  std::vector<Level> levels_;
  std::optional<Constants> constants_;
  Owned<KSP, KSPDestroy> ksp_;
  /// In PETSc's global database, where they must not reach the next case of a sweep.
  std::vector<std::string> options_set_;
};

}  // namespace modegrid::petsc
