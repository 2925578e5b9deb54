#pragma once

#include "modegrid/petsc/engine/distributed_solver.hpp"
#include "modegrid/problem/discretisation.hpp"

namespace modegrid::petsc {

/// One of our grids on a DMDA, which also holds the points on Dirichlet sides. Those get identity
/// rows and zero values.
class DistributedGrid {
 public:
  /// `width` is the stencil's radius, and `factor` the coarsening.
  DistributedGrid(const Grid& grid, const Offset& intervals, int width, const Offset& factor);
  DistributedGrid coarsened() const;

  DM dm() const { return dm_; }
  /// The number of ranks along each axis.
  Offset ranks() const;
  /// The unknowns of this rank, of which there may be none.
  const analysis::Part& part() const { return part_; }

  /// From the values of `part()`.
  Vector vector(solver::ConstView values) const;
  /// From the equations of `part()`, times `scale`.
  Matrix matrix(const StencilField& rows, double scale) const;
  Share share_of(Vec v, bool gathers) const;

 private:
  DistributedGrid() = default;
  void find_part();
  /// Calls `visit(position on this rank, point of the DMDA, position in the part or -1)`.
  void for_each_owned(const std::function<void(Index, const Offset&, Index)>& visit) const;

  Dm dm_;
  int dim_ = 1;
  /// The points that the DMDA has before our first unknown, and after our last.
  Offset before_;
  Offset after_;
  Offset size_ = kUnitBox;
  analysis::Part owned_;
  analysis::Part part_;
};

}  // namespace modegrid::petsc
