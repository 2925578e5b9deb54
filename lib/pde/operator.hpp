/// Discrete operators whose coefficients are formulas.
#pragma once

#include <optional>

#include "modegrid/expression/stencil_text.hpp"
#include "modegrid/pde/scheme.hpp"

namespace modegrid::pde {

/// Formulas may use the point x, y, z; the mesh sizes hx, hy, hz, of which h is the largest; the
/// finest grid's mesh size h0; and parameters.
struct Operator {
  Equations equations;
  /// The differential expression in u, u_x, ... that the equations approximate, where it is known.
  std::optional<Expression> pde = {};
  /// The coefficient a of -div(a grad u), whose boundary conditions prescribe fluxes.
  std::optional<Expression> diffusion = {};
  /// The terms of the PDE without a derivative that are nonlinear in u, and those without u.
  Expression nonlinear = 0;
  Expression source = 0;
  /// The scheme's weights for the right-hand side, if it averages it.
  std::optional<Stencil<Expression>> rhs_weights = {};
  /// Whether the formulas tell the mesh sizes of the axes apart.
  bool per_axis = true;
  Parameters defaults = {};
  /// The cell over which variable coefficients repeat, if they do.
  std::optional<Offset> period = {};

  int dim() const { return equations[0].dim(); }
  Names symbols() const;
  bool varies() const;
};

/// A `dim` of 0 is inferred from the text.
Operator from_pde(std::string_view text, Scheme scheme, int dim);
/// Finite volumes for -div(a grad u).
Operator from_diffusion(const Expression& a, int dim);
Operator from_stencil(std::string_view text, int dim);

/// The PDE applied to a formula for u.
Expression apply_pde(const Expression& pde, const Expression& u);

/// The stated dimension, or if that is 0 the highest axis in `names`, and `least` at least.
int dimension_of(const Names& names, int least, int stated);

Expression coordinate(int axis);
Expression mesh_size(int axis);
/// The formula at the grid point `offset` away.
Expression shifted(const Expression& formula, const Offset& offset);

struct OperatorEntry {
  enum class Form { pde, diffusion, stencil };
  std::string name;
  std::string description;
  Form form;
  /// The text in 1D, 2D and 3D; empty where there is none.
  std::array<std::string, 3> text;
  Parameters defaults = {};
  Scheme scheme = Scheme::central;
  std::optional<Offset> period = {};
  /// A 1D stencil in hx that is added to the discretised PDE along each axis.
  std::string along_each_axis = {};
};

const std::vector<OperatorEntry>& operator_catalogue();
/// An error for an unknown name also suggests the `other_names`.
Operator from_catalogue(std::string_view name, int dim, std::optional<Scheme> scheme = {},
                        const std::vector<std::string>& other_names = {});

}  // namespace modegrid::pde
