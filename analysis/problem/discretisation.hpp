#pragma once

#include "modegrid/problem/model.hpp"
#include "modegrid/solver/cycles/nonlinear.hpp"

namespace modegrid::analysis {

/// A box of unknowns within a grid. The default, one point, serves to learn the grid's shape.
struct Part {
  Offset first;
  Offset size = kUnitBox;
};

/// A diffusion coefficient beyond a side is its mirror image, or its periodic continuation.
Equations continued_equations(const Model& model, const Offset& stride);

/// A model on a grid with boundary conditions. Points beyond a side are eliminated through their
/// mirror images, and rows on a Robin side are halved, which keeps a symmetric operator symmetric.
class Discretisation {
 public:
  /// The grid holds every `stride`-th point of the model's. With a `part`, matrices and vectors
  /// hold only the rows of that part, whose entries may reach beyond it.
  explicit Discretisation(const Model& model, const Offset& stride = kUnitBox,
                          const std::optional<Part>& part = {});

  const Model& model() const { return model_; }
  const Grid& grid() const { return grid_; }
  const Part& part() const { return part_; }
  Placement placement() const;
  /// The coordinates in which the model's equations are written.
  const Placement& even_placement() const { return placement_; }

  /// Whether the problem has a source or boundary values of its own.
  bool has_data() const;
  /// Whether that term is a source even at u = 0, as exp(u) is.
  bool is_driven_by_nonlinear_term() const;

  solver::Operator matrix() const;
  /// A formula at every unknown.
  void sample(const Expression& formula, solver::View values) const;
  double value_at(const Expression& formula, const std::array<double, 3>& point) const;
  /// Samples the formula f of L u = f, averaged as the scheme says.
  void sample_source(const Expression& f, solver::View values) const;
  /// Turns samples of f into the right-hand side: scales them and adds the boundary values.
  void complete_rhs(solver::View values) const;
  solver::PointwiseTerm nonlinear_term() const;

  /// These need a diffusion operator. The flux -a du/dx has one more value along its axis than
  /// there are unknowns.
  GridArray flux(solver::ConstView u, int axis) const;
  Buffer coefficient(int axis) const;

 private:
  class Rows;
  void sample_evenly(const Expression& formula, solver::View values) const;
  StencilField assemble(const Parameters& parameters) const;
  void add_boundary_values(solver::View rhs) const;
  double scale() const;

  Model model_;
  Parameters parameters_;
  Offset stride_;

  Grid grid_;
  Part part_;
  /// A grid of the part's size.
  Grid part_grid_;
  Placement placement_;
};

}  // namespace modegrid::analysis
