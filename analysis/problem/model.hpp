/// The operator that a request names, with values for its parameters.
#pragma once

#include "modegrid/fourier/analysis.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/output/table.hpp"
#include "modegrid/pde/operator.hpp"

namespace modegrid::analysis {

symbolic::Operator read_operator(const Options& options);

/// The `--set` bindings as formulas, in order.
std::vector<std::pair<std::string, Expression>> read_bindings(const Options& options);

/// Throws for a parameter that is bound twice, or that neither `used` nor an option mentions.
void require_parameters_used(const Options& options, Names used);

/// "64" or "64x32"; one number stands for every axis.
Offset read_box(const std::string& text, int dim, int least, int most, const std::string& what);

struct Model {
  /// `varied` holds the values of swept parameters, of which n is one.
  Model(symbolic::Operator source, const Options& options, const Parameters& varied = {});

  int dim() const { return formulas.dim(); }
  double spacing(int axis) const { return (domain[axis][1] - domain[axis][0]) / intervals[axis]; }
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
  /// The operator, grid and parameters, as the output states them.
  io::Row settings(const Options& options) const;

  symbolic::Operator formulas;
  Parameters parameters;
  Offset intervals;
  std::array<std::array<double, 2>, 3> domain{{{0, 1}, {0, 1}, {0, 1}}};
};

}  // namespace modegrid::analysis
