/// The equations that modegrid discretises, in the notation of the manual.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/pde/scheme.hpp"
#include "modegrid/stencil/stencil_field.hpp"

namespace modegrid {

class Expression;

/// A number, or a formula such as "sin(pi*x)*eps". Text is read at once, and throws if it is wrong.
class Formula {
 public:
  Formula(int value = 0) : Formula(static_cast<double>(value)) {}
  Formula(double value);
  Formula(const std::string& text);
  Formula(const char* text);

  /// For modegrid's own use.
  const Expression& expression() const { return *expression_; }

 private:
  std::shared_ptr<const Expression> expression_;
};

/// Values on a grid, as a NumPy array in C order holds them. Copies share the values.
class GridArray {
 public:
  /// `shape` is {nz, ny, nx}, {ny, nx} or {nx}, and x runs fastest.
  GridArray(std::vector<int> shape, std::vector<double> values);

  const std::vector<int>& shape() const { return shape_; }
  std::span<const double> values() const { return *values_; }

  /// For modegrid's own use: one rank's window, with the values from `first` on, around the end.
  GridArray(std::vector<int> shape, std::vector<double> values, Index first);
  Index first() const { return first_; }

 private:
  std::vector<int> shape_;
  std::shared_ptr<const std::vector<double>> values_;
  Index first_ = 0;
};

/// A discrete operator. A `dim` of 0 is inferred.
class Equation {
 public:
  /// From the catalogue, which `modegrid list operators` shows.
  static Equation named(std::string_view name, int dim = 0);
  /// Such as "-eps*u_xx - u_yy + cos(x)*u_x", by central differences.
  static Equation pde(std::string_view text, int dim = 0);
  /// Such as "[0 -1 0; -1 4 -1; 0 -1 0]/h^2", or a system of stencils.
  static Equation stencil(std::string_view text, int dim = 0);
  /// -div(a grad u), by finite volumes.
  static Equation diffusion(const Formula& a, int dim = 0);
  /// The same with one value of a in each cell: one array, or one for the flux along each axis.
  /// Their shape gives the grid, the unknowns are cell-centred, and a zero is an insulator.
  static Equation diffusion(std::vector<GridArray> a);
  /// Q1 elasticity with Young's modulus in each cell, and the parameter nu; in 2D, plane stress. A
  /// zero is a void. Here and below the cells are squares or cubes, unless the domain says
  /// otherwise.
  static Equation elasticity(const GridArray& modulus);
  /// Marker-and-cell flow with the full stress. A zero is a solid, whose walls are the cell's
  /// faces.
  static Equation stokes(const GridArray& viscosity);
  /// A whole discrete problem, whose grid and boundary conditions are in the coefficients.
  static Equation matrix(StencilField field);

  /// A complex one, from its two parts on grids of one size.
  static Equation matrix(StencilField real, const StencilField& imaginary);

  /// An element matrix. Each line has a node's position and its row, after the field's name if
  /// there are several.
  static Equation element(std::string_view text, int dim = 0);

  /// Names the unknowns of a system and places them in the cell, as in "u=0,0.5; v=0.5,0;
  /// p=0.5,0.5". Of several fields, p is a pressure.
  Equation with_fields(std::string_view text) const;

  /// The same PDE by another scheme.
  Equation by(Scheme scheme) const;
  /// By name: those, the triangles or tetrahedra "p1" and "p2", interior-penalty elements such as
  /// "dg2", or B-splines such as "bspline3".
  Equation by(std::string_view scheme) const;
  /// States that the coefficients repeat over a cell of so many points. Sizes of 0 repeat the
  /// first.
  Equation with_period(const Offset& cell) const;

  int dim() const;

  /// For modegrid's own use.
  struct Definition;
  explicit Equation(Definition definition);
  const Definition& definition() const { return *definition_; }

 private:
  std::shared_ptr<const Definition> definition_;
};

}  // namespace modegrid
