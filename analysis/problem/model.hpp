/// A problem's formulas, with values for their parameters and nothing left open.
#pragma once

#include <optional>
#include <string>

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/pde/finite_volumes.hpp"
#include "modegrid/pde/operator.hpp"
#include "modegrid/problem/boundary.hpp"

namespace modegrid::analysis {

/// Gives `name` the value of the formula, which may mention the parameters so far.
void bind(const std::string& name, const Formula& value, Parameters& parameters);

struct Model {
  /// The equation must have formulas.
  explicit Model(const ProblemSpec& spec);

  /// The same, but its operators hold the terms in chi apart, for `multistage(freeze=...)`.
  Model with_dissipation() const;
  /// The parameters that give the operator less its dissipation, if it has any to hold apart.
  std::optional<Parameters> without_dissipation(Parameters values) const;

  int dim() const { return formulas.dim(); }
  double spacing(int axis) const { return (domain[axis][1] - domain[axis][0]) / intervals[axis]; }
  bool is_stretched() const { return stretching[0] || stretching[1] || stretching[2]; }
  double h() const { return parameters.at("h"); }
  /// The parameters on a grid of every `stride`-th point.
  Parameters parameters_at(const Offset& stride) const;
  /// Whether the operator is known as a function of h.
  bool knows_h() const;
  /// Brings the formulas on a coarser grid to the finest grid's scale: a stencil that was
  /// multiplied by h^p is divided by stride^p.
  double scale_at(const Offset& stride) const;
  /// The factor from a stencil without h, as operators are printed, to this operator's scale.
  double unit() const;

  /// For the Fourier engine; variable coefficients are frozen at x, y, z unless they are periodic.
  fourier::Operator fourier_operator(const Offset& stride = kUnitBox) const;

  pde::Operator formulas;
  Parameters parameters;
  Offset intervals;
  std::array<std::array<double, 2>, 3> domain{{{0, 1}, {0, 1}, {0, 1}}};
  Boundary boundary;
  bool cell_centred;
  bool keeps_boundary;
  bool anchor_outer;
  std::optional<Expression> mask;
  std::optional<Expression> exact;
  bool splits_dissipation = false;
  /// With a stretched axis, the equations, sides, mask and medium are formulas in even coordinates.
  /// Sources and the exact solution stay in positions.
  pde::Stretching stretching;
  /// For a diffusion operator.
  std::optional<pde::Medium> medium;

 private:
  void stretch(const ProblemSpec& spec);
  void adopt_arrays(const ProblemSpec& spec);
};

}  // namespace modegrid::analysis
