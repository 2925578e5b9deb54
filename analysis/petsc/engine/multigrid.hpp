#pragma once

#include <functional>
#include <optional>

#include "modegrid/petsc/engine/distributed_grid.hpp"
#include "modegrid/petsc/petsc_method.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::petsc {

/// A method on PETSc's PCMG, which does all the numerics from the assembled stencils on.
class Multigrid final : public DistributedSolver {
 public:
  Multigrid(const Problem& whole, const Plan& plan);

  void set_up() override;
  Plan plan() const override { return method_.plan(); }
  Mat matrix() const override { return levels_[0].a; }
  Vec free() const override { return levels_[0].free; }
  Vector vector(const std::function<Buffer(const analysis::System&)>& sample) const override;
  Share share_of(Vec v, bool gathers) const override { return grid().share_of(v, gathers); }
  std::vector<std::string> warnings() const override;

 private:
  struct Level {
    DistributedGrid grid;
    Matrix a = {};
    Vector free = {};
    /// From the next coarser grid.
    Matrix interpolation = {};
  };

  const DistributedGrid& grid() const { return levels_[0].grid; }
  void add_level(const Offset& stride);

  analysis::PetscMethod method_;
  analysis::Model model_;
  int width_;
  std::optional<analysis::System> part_;
  std::vector<Level> levels_;
};

}  // namespace modegrid::petsc
