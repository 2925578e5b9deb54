/// Smoothers as plain data, which the Fourier engine predicts and the solver runs.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "modegrid/stencil/stencil.hpp"

namespace modegrid {

/// A set of points that repeats with `period`. The default holds every point.
struct Colour {
  Offset period = kUnitBox;
  std::vector<bool> active{true};

  bool contains(const Offset& point) const { return active[flatten(point % period, period)]; }

  friend bool operator==(const Colour&, const Colour&) = default;
};

/// One criterion of a sweep order: the index along `axis`, rising or falling, or its parity.
struct OrderKey {
  int axis = 0;
  int sign = 1;
  bool parity = false;

  int rank(int index) const { return sign * (parity ? floor_mod(index, 2) : index); }

  friend bool operator==(const OrderKey&, const OrderKey&) = default;
};

/// The most significant key first. Points that no key tells apart are updated simultaneously.
using Order = std::vector<OrderKey>;

/// u += M^-1 (f - A u) on one colour. M = B / omega + L, where B couples the points of a block and
/// L couples a block to earlier blocks of the colour.
struct Relaxation {
  enum class Coupling { same_block, earlier, explicit_value };
  /// The block extent that covers a whole axis: a line, a plane, or all unknowns of a point.
  static constexpr int kWhole = 0;

  Colour colour;
  Offset block{1, 1, 1, kWhole};
  Order order;
  double omega = 1;
  /// Relax A A^T y = f, and distribute the change as u += A^T y.
  bool distributive = false;
  /// L holds only the earlier points on a grid line through the point, and none diagonally before
  /// it.
  bool axial = false;
  /// For planes: if positive, the solver takes so many 2D multigrid cycles in place of an exact
  /// solve. The analysis assumes the exact one.
  int cycles = 0;

  /// The lattice of blocks: the index of the block that holds `point`.
  Offset block_of(const Offset& point) const;
  /// How the equation at `point` treats its neighbour at `offset`.
  Coupling coupling(const Offset& point, const Offset& offset) const;
  /// The period with which `coupling` repeats.
  Offset period() const;

  friend bool operator==(const Relaxation&, const Relaxation&) = default;
};

/// u += omega M^-1 (f - A u) with the user's M. On coarser grids M scales with the centre of A.
struct Splitting {
  Stencil<double> m;
  double omega = 1;

  friend bool operator==(const Splitting&, const Splitting&) = default;
};

/// M = L D^-1 U, which equals A off the diagonal on a pattern; sigma times the absolute fill is
/// added to D.
struct IncompleteLu {
  /// The pattern of L for the order +x+y+z. If empty, the pattern of A.
  std::vector<Offset> lower;
  Order order;
  double sigma = 0;
  /// Where A repeats from row to row, the solver reuses a row of the factors once the next would
  /// differ by less than this. That is the limit which the analysis assumes, and it saves memory.
  double settle = 0;

  friend bool operator==(const IncompleteLu&, const IncompleteLu&) = default;
};

/// M = (L + D) D^-1 (D + U) by grid lines, with D = B - tridiag(L D^-1 U).
struct IncompleteBlockLu {
  Order order;

  friend bool operator==(const IncompleteBlockLu&, const IncompleteBlockLu&) = default;
};

/// u_k = u_0 + c_k cfl h (f - A u_(k-1)). The last coefficient, 1, is implied.
struct Multistage {
  std::vector<double> stages;
  double cfl = 1;
  /// The number of stages that evaluate the dissipation anew; 0 for all.
  int freeze = 0;

  friend bool operator==(const Multistage&, const Multistage&) = default;
};

/// A Chebyshev polynomial in D^-1 A. An `upper` of 0 means Gershgorin's bound, and a `lower` of 0
/// means upper / (2 dim).
struct Chebyshev {
  int degree = 2;
  int kind = 1;
  double lower = 0;
  double upper = 0;

  friend bool operator==(const Chebyshev&, const Chebyshev&) = default;
};

struct Step;

/// u += omega (S(u) - u) for a whole sequence S.
struct Damped {
  std::vector<Step> steps;
  double omega = 1;

  friend bool operator==(const Damped& a, const Damped& b);
};

/// A step that needs to know the fields and the places of the unknowns, such as `patch`. It comes
/// from `parse_smoother`, and runs through the functions that take a `Problem`.
struct CellRule {
  std::string kind;
  std::map<std::string, double> numbers = {};
  std::map<std::string, std::string> texts = {};
  Order order = {};
  std::vector<Step> inner;

  friend bool operator==(const CellRule& a, const CellRule& b);
};

struct Step {
  std::variant<Relaxation, Splitting, IncompleteLu, IncompleteBlockLu, Multistage, Chebyshev,
               Damped>
      rule;
  /// If given, it takes the place of `rule`.
  std::optional<CellRule> on_cells = {};

  friend bool operator==(const Step&, const Step&) = default;
};

/// What the text of a smoother may refer to.
struct SmootherContext {
  int dim = 2;
  std::map<std::string, double, std::less<>> parameters = {};
  /// Multiplies a `splitting` whose M does not mention h, to bring it to the operator's units.
  double splitting_unit = 1;
};

struct Smoother {
  /// The text that it was read from.
  std::string name;
  std::vector<Step> steps;
  /// What it was read with. An operator of another dimension gets the text read anew.
  std::optional<SmootherContext> context = {};

  /// Smoothers are equal if they do the same steps, however they were written.
  friend bool operator==(const Smoother& a, const Smoother& b) { return a.steps == b.steps; }
};

/// Reads the smoother language, such as "gs(order=+x+y), damped(zebra, omega=0.7)".
Smoother parse_smoother(std::string_view text, const SmootherContext& context = {});

}  // namespace modegrid
