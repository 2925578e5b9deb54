/// From a description of a problem to its matrix, right-hand side and Fourier operator.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "modegrid/base/buffer.hpp"
#include "modegrid/fourier/analysis.hpp"
#include "modegrid/problem/equation.hpp"
#include "modegrid/solver/types.hpp"
#include "modegrid/stencil/placement.hpp"

namespace modegrid {

namespace analysis {
class System;
}

/// u = g, or du/dn + alpha u = g with the outward normal. For a diffusion operator, the flux
/// a du/dn takes the place of du/dn.
struct Side {
  enum class Kind { dirichlet, robin, periodic };

  Kind kind = Kind::dirichlet;
  /// If not given, it follows from `Data::exact`, or is 0.
  std::optional<Formula> g = {};
  /// With 0, a Robin side is a Neumann side.
  Formula alpha = 0;
  /// For a system on cells: a value for each field but the pressure, in place of one `g` for all.
  std::vector<Formula> g_by_field = {};
  /// For displacements or a flow, on a Neumann side: the normal component is held at 0.
  bool slips = false;

  /// du/dn = i k u, with the wave number k of the equation at the wall.
  static Side absorbing();
};

enum class Centering { vertex, cell };

/// The grid and its boundary. A matrix has its own, and takes none of this.
struct Domain {
  /// On each axis. Sizes of 0 repeat the first, so that `.intervals = 128` serves any dimension.
  Offset intervals = 64;
  /// The low and the high end of each axis. By default the unit box, unless a parameter h sets the
  /// mesh size.
  std::optional<std::array<std::array<double, 2>, 3>> box = {};
  /// The low and the high side of each axis.
  std::array<std::array<Side, 2>, 3> sides = {};
  /// By default vertices, except that `check` follows a cell-centred method.
  std::optional<Centering> centering = {};
  /// Points where this is not zero keep the Dirichlet value, as identity rows. An array has a value
  /// for each unknown, or for each vertex.
  std::optional<std::variant<Formula, GridArray>> mask = {};
  /// Keeps the Dirichlet points as identity rows, and multiplies the other rows by h^2.
  bool keep_boundary = false;
  /// Counts colours and coarse points from the outermost unknowns, and not from the walls.
  bool anchor_outer = false;
  /// For each stretched axis: the rising positions of the vertices, which give its intervals, or a
  /// formula in one variable that maps [0, 1] to them. Positions from 0 to 1 are scaled to the box.
  std::array<std::optional<std::variant<Formula, std::vector<double>>>, 3> nodes = {};
};

/// Seeded, and uniform in [-1, 1).
struct Random {};

/// A formula in x, y and z; a value for each unknown, x fastest; or random values.
using Field = std::variant<Formula, std::vector<double>, Random>;

struct Data {
  /// By default 0 if the problem has a source or boundary values, and otherwise random.
  std::optional<Field> rhs = {};
  /// A solution, from which the right-hand side and the boundary values are derived.
  std::optional<Formula> exact = {};
  /// The first iterate; by default 0.
  std::optional<Field> start = {};
  /// For a system on cells, a formula for each field, in place of `rhs` or of `exact`. Those
  /// without a name go in the order of the fields, and missing ones are 0.
  std::vector<std::pair<std::string, Formula>> rhs_by_field = {};
  std::vector<std::pair<std::string, Formula>> exact_by_field = {};
  /// What goes with the values of `rhs` and of `start`.
  std::vector<double> imaginary_rhs = {};
  std::vector<double> imaginary_start = {};
};

struct ProblemSpec {
  Equation equation;
  Domain domain = {};
  Data data = {};
  /// Each may mention h and those before it. Values for x, y and z freeze variable coefficients.
  std::vector<std::pair<std::string, Formula>> parameters = {};
};

/// Immutable, cheap to copy, and safe to share among threads. The matrix is built at its first use,
/// so a Fourier analysis never pays for it.
class Problem {
 public:
  const ProblemSpec& spec() const;
  int dim() const { return spec().equation.dim(); }
  const Grid& grid() const;
  Placement placement() const;

  /// This and `fourier_operator` throw for elements of a degree above 1, staggered fields and
  /// complex operators, which `LinearSolver` and the functions that take a `Problem` handle.
  const solver::Operator& matrix() const;
  /// Ordered as `Solution::u`. If the problem is complex, each real part has its imaginary part
  /// behind it.
  Buffer rhs() const;
  /// Throws unless the coefficients are constant, periodic or frozen.
  fourier::Operator fourier_operator() const;

  /// Reads a smoother for this problem's dimension, parameters and units.
  Smoother smoother(std::string_view text) const;

  /// For modegrid's own use.
  explicit Problem(std::shared_ptr<const analysis::System> system);
  const analysis::System& system() const;

 private:
  std::shared_ptr<const analysis::System> system_;
};

/// Throws for a description that contradicts itself, and for a parameter that nothing uses.
Problem assemble(ProblemSpec spec);

/// A V(1,1) cycle with linear interpolation and its transpose. It rediscretises where the problem
/// allows, and otherwise takes Galerkin coarse operators.
Method standard_method(const Problem& problem, std::string_view smoother = "red-black");

}  // namespace modegrid
