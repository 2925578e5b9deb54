#include "modegrid/method/smoother_catalogue.hpp"

#include "modegrid/expression/complex_formula.hpp"
#include "modegrid/expression/stencil_text.hpp"
#include "modegrid/method/chebyshev.hpp"

namespace modegrid {
namespace {

using Arguments = SmootherArguments;
using Steps = std::vector<Step>;
constexpr int kWhole = Relaxation::kWhole;

/// Simultaneous relaxation of blocks of the given extent.
Relaxation blocks(const Arguments& a, Offset extent) {
  extent[kComponentAxis] = a.choice("unknowns", {"collective", "decoupled"}) == 0 ? kWhole : 1;
  return {.colour = {}, .block = extent, .order = {}, .omega = a.number("omega")};
}

Relaxation points(const Arguments& a) { return blocks(a, kUnitBox); }
Relaxation lines(const Arguments& a) { return blocks(a, kUnitBox - Offset::along(a.axis("axis"))); }
Relaxation planes(const Arguments& a) {
  Relaxation step = blocks(a, Offset::along(a.axis("normal")));
  step.cycles = a.integer("cycles", 0, 100);
  return step;
}

Relaxation in_order(Relaxation step, Order order) {
  step.order = std::move(order);
  if (step.block[kComponentAxis] != kWhole) step.order.push_back({kComponentAxis});
  return step;
}

/// Lexicographic over the axes that the blocks do not span.
Relaxation in_direction(const Relaxation& step, int dim, int sign) {
  Order order;
  for (int axis = dim - 1; axis >= 0; --axis) {
    if (step.block[axis] != kWhole) order.push_back({axis, sign});
  }
  return in_order(step, order);
}

template <class Predicate>
Step on_blocks_where(Relaxation step, int dim, Predicate holds) {
  Colour colour{kUnitBox, {}};
  for (int axis = 0; axis < dim; ++axis) colour.period[axis] = std::max(1, 2 * step.block[axis]);
  for_each_point(colour.period, [&](const Offset& point) {
    colour.active.push_back(holds(step.block_of(point)));
  });
  step.colour = colour;
  return {step};
}

int parity(const Offset& block) { return (block[0] + block[1] + block[2]) % 2; }

Steps two_colours(const Relaxation& step, int dim, int first = 0) {
  return {on_blocks_where(step, dim, [&](const Offset& block) { return parity(block) == first; }),
          on_blocks_where(step, dim, [&](const Offset& block) { return parity(block) != first; })};
}

Steps red_black(const Arguments& a) {
  const bool ordered = a.choice("within", {"jacobi", "gs"}) == 1;
  return two_colours(ordered ? in_direction(points(a), a.dim(), 1) : points(a), a.dim(),
                     a.choice("first", {"even", "odd"}));
}

Steps four_colours(const Arguments& a) {
  Steps steps;
  for (const int sum : {0, 1}) {
    for_each_point(Offset::cube(a.dim(), 2), [&](const Offset& corner) {
      if (parity(corner) == sum)
        steps.push_back(on_blocks_where(points(a), a.dim(),
                                        [&](const Offset& block) { return block == corner; }));
    });
  }
  return steps;
}

Steps gs_jacobi(const Arguments& a) {
  if (a.text("direction").size() > 2) a.reject("direction", "expected one axis, such as +x or -y");
  Relaxation step = in_order(points(a), {a.order("direction").back()});
  step.omega = 1;
  step.axial = true;
  if (a.number("omega") == 1) return {{step}};
  return {{Damped{{{step}}, a.number("omega")}}};
}

Steps white_black_line(const Arguments& a) {
  Order order = in_direction(lines(a), a.dim(), a.sign("direction")).order;
  std::erase_if(order, [](const OrderKey& key) { return key.axis == kComponentAxis; });
  order.push_back({a.axis("axis"), 1, true});
  return {{in_order(points(a), order)}};
}

Steps distributive(const Arguments& a, Order order) {
  if (!order.empty()) order.insert(order.begin(), {kComponentAxis});
  return {{Relaxation{.colour = {},
                      .block = kUnitBox,
                      .order = order,
                      .omega = a.number("omega"),
                      .distributive = true}}};
}

Steps chebyshev(const Arguments& a) {
  const Chebyshev step{a.integer("degree", 1, 100), a.integer("kind", 1, 4), a.number("lower"),
                       a.number("upper")};
  if (step.kind != 1 && step.kind != 4) a.reject("kind", "expected 1 or 4");
  if (step.lower < 0 || step.upper < 0 || (step.upper > 0 && step.lower >= step.upper))
    a.reject("lower", "expected 0 < lower < upper");
  if (a.text("smoother") == "jacobi") return {{step}};
  if (step.upper == 0)
    a.reject(
        "upper",
        "around another smoother S it is required: the largest eigenvalue of I - S, which is 1 "
        "for a symmetric pair of ordered sweeps");
  const Steps inner = a.expand("$smoother");
  Steps steps;
  for (const double weight : chebyshev_weights(step, 0, a.dim()))
    steps.push_back({Damped{inner, weight}});
  return steps;
}

Steps splitting(const Arguments& a) {
  const Equations m = parse_equations(a.text("m"));
  const bool is_plain =
      m.size() == 1 && std::ranges::none_of(symbols_of(m[0]), [&](const std::string& name) {
        return name == kImaginaryUnit ||
               (name.size() == 1 && name >= "x" && !a.context().parameters.contains(name));
      });
  return is_plain ? Steps{{Splitting{a.stencil("m"), a.number("omega")}}}
                  : step_with_stencil(a, "splitting", "m");
}

auto ilu(const std::vector<Offset>& lower) {
  return [lower](const Arguments& a) {
    return Steps{{IncompleteLu{lower, a.order("order"), a.number("sigma"), a.number("settle")}}};
  };
}

auto sequence(const char* text) {
  return [text](const Arguments& a) { return a.expand(text); };
}

/// `text` for each axis in turn, with "@" standing for the axis.
auto on_each_axis(const char* text, bool last_axis_first = false) {
  return [=](const Arguments& a) {
    Steps steps;
    for (int k = 0; k < a.dim(); ++k) {
      std::string one = text;
      std::ranges::replace(one, '@', "xyz"[last_axis_first ? a.dim() - 1 - k : k]);
      std::ranges::copy(a.expand(one), std::back_inserter(steps));
    }
    return steps;
  };
}

Steps alternating_zebra(const Arguments& a) {
  return a.expand(std::string("zebra(axis=x, first=even), zebra(axis=y, first=odd)") +
                  (a.dim() == 3 ? ", zebra(axis=z)" : ""));
}

Steps fine_lines(const Arguments& a) {
  Steps steps;
  for (const int axis : {0, 1}) {
    Relaxation step;
    step.block[axis] = kWhole;
    steps.push_back(two_colours(step, a.dim(), 1).front());
  }
  return steps;
}

}  // namespace

const std::vector<SmootherEntry>& smoother_catalogue() {
  static const std::string common = "omega=1, unknowns=collective";
  static const Offset west{-1, 0};
  static const Offset south{0, -1};
  static const std::vector<SmootherEntry> catalogue{
      {"jacobi", common, "Point Jacobi", 1, 3,
       [](const Arguments& a) { return Steps{{points(a)}}; }},
      {"gs", "order=+x, " + common,
       "Lexicographic Gauss-Seidel, the first axis of the order fastest; omega makes it SOR", 1, 3,
       [](const Arguments& a) { return Steps{{in_order(points(a), a.order("order"))}}; }},
      {"red-black", "within=jacobi, " + common + ", first=even",
       "Even index sum first; within=gs orders each colour, for wider stencils", 1, 3, red_black},
      {"four-color", common,
       "One colour for each parity of the indices, even sums first (eight in 3D)", 2, 3,
       four_colours},
      {"gs-jacobi", "direction=+x, " + common,
       "Gauss-Seidel along one axis and Jacobi across it; omega damps the sweep", 2, 3, gs_jacobi},
      {"line-jacobi", "axis=x, " + common, "Solves all lines along the axis at once", 2, 3,
       [](const Arguments& a) { return Steps{{lines(a)}}; }},
      {"line-gs", "axis=x, direction=+, " + common,
       "Solves the lines along the axis one after another", 2, 3,
       [](const Arguments& a) {
         return Steps{{in_direction(lines(a), a.dim(), a.sign("direction"))}};
       }},
      {"zebra", "axis=x, first=even, " + common, "Solves every other line, then the rest", 2, 3,
       [](const Arguments& a) {
         return two_colours(lines(a), a.dim(), a.choice("first", {"even", "odd"}));
       }},
      {"white-black-line", "axis=x, direction=+, " + common,
       "Lines in order; in each, the even points and then the odd ones", 2, 3, white_black_line},
      {"plane-jacobi", "normal=z, " + common + ", cycles=0",
       "Solves all planes at once: exactly, or by so many 2D cycles", 3, 3,
       [](const Arguments& a) { return Steps{{planes(a)}}; }},
      {"plane-gs", "normal=z, direction=+, " + common + ", cycles=0",
       "Solves the planes one after another", 3, 3,
       [](const Arguments& a) {
         return Steps{{in_direction(planes(a), a.dim(), a.sign("direction"))}};
       }},
      {"plane-zebra", "normal=z, first=even, " + common + ", cycles=0",
       "Solves every other plane, then the rest", 3, 3,
       [](const Arguments& a) {
         return two_colours(planes(a), a.dim(), a.choice("first", {"even", "odd"}));
       }},
      {"block-jacobi", "size=2, " + common, "Solves all blocks of a size such as 2x2 at once", 1, 3,
       [](const Arguments& a) { return Steps{{blocks(a, a.box("size"))}}; }},
      {"block-red-black", "size=2, " + common, "Solves the blocks in a checkerboard order", 1, 3,
       [](const Arguments& a) { return two_colours(blocks(a, a.box("size")), a.dim()); }},
      {"ilu", "sigma=0, order=+x, settle=0",
       "Incomplete LU on the operator's own pattern; sigma adds the fill to the diagonal", 1, 3,
       ilu({})},
      {"ilu5", "sigma=0, order=+x+y, settle=0", "Incomplete LU on five points", 2, 2,
       ilu({south, west})},
      {"ilu7", "sigma=0, order=+x+y, settle=0",
       "Incomplete LU on seven points, with south-east and north-west", 2, 2,
       ilu({south, {1, -1}, west})},
      {"ilu9", "sigma=0, order=+x+y, settle=0", "Incomplete LU on nine points", 2, 2,
       ilu({{-1, -1}, south, {1, -1}, west})},
      {"iblu", "order=+x+y", "Incomplete block LU by lines, for stencils of radius 1", 2, 2,
       [](const Arguments& a) { return Steps{{IncompleteBlockLu{a.order("order")}}}; }},
      {"multistage", "stages, cfl=1, freeze=0",
       "Runge-Kutta stages with step cfl*h; freeze=K evaluates the chi terms in K stages only", 1,
       3,
       [](const Arguments& a) {
         return Steps{
             {Multistage{a.numbers("stages"), a.number("cfl"), a.integer("freeze", 0, 100)}}};
       },
       "multistage(stages=[0.07, 0.19, 0.42], cfl=2)"},
      {"chebyshev", "degree=2, kind=1, lower=0, upper=0, smoother=jacobi",
       "Chebyshev polynomial of the first or fourth kind around a smoother; for Jacobi, a bound of "
       "0 is estimated",
       1, 3, chebyshev},
      {"kaczmarz", "order=+x, omega=1", "Gauss-Seidel on A A^T, distributed by A^T", 1, 3,
       [](const Arguments& a) { return distributive(a, a.order("order")); }},
      {"cimmino", "omega=1", "Jacobi on A A^T, distributed by A^T", 1, 3,
       [](const Arguments& a) { return distributive(a, {}); }},
      {"splitting", "m, omega=1", "Your own M, as a stencil or a system, constant or periodic", 1,
       3, splitting, "splitting(m=[-1 7 -2])"},
      {"damped", "smoother, omega=1", "Damps the whole of a smoother or sequence once", 1, 3,
       [](const Arguments& a) {
         return Steps{{Damped{a.expand("$smoother"), a.number("omega")}}};
       },
       "damped(red-black, omega=0.7)"},
      {"fine-lines", "",
       "Odd horizontal lines, then odd vertical lines: relaxes all but the coarse points", 2, 2,
       fine_lines},
      {"symmetric-gs", "omega=1", "Gauss-Seidel forward, then backward", 1, 3,
       sequence("gs(order=+x, omega=$omega), gs(order=-x, omega=$omega)")},
      {"four-direction-gs", "", "One Gauss-Seidel sweep from each corner", 2, 2,
       sequence("gs(+x+y), gs(-x-y), gs(+x-y), gs(-x+y)")},
      {"four-direction-gs-jacobi", "omega=1", "gs-jacobi in +x, -x, +y and -y, each damped", 2, 3,
       on_each_axis("gs-jacobi(+@, omega=$omega), gs-jacobi(-@, omega=$omega)")},
      {"alternating-jacobi", "omega=1", "line-jacobi along y, then along x, each damped", 2, 3,
       on_each_axis("line-jacobi(axis=@, omega=$omega)", true)},
      {"alternating-line-gs", "", "line-gs along x, then along y", 2, 3,
       on_each_axis("line-gs(axis=@)")},
      {"symmetric-line-gs", "axis=x", "line-gs forward, then backward", 2, 3,
       sequence("line-gs(axis=$axis), line-gs(axis=$axis, direction=-)")},
      {"alternating-symmetric-line-gs", "", "symmetric-line-gs along each axis", 2, 3,
       on_each_axis("symmetric-line-gs(axis=@)")},
      {"alternating-zebra", "", "zebra along x, even lines first, then along y, odd lines first", 2,
       3, alternating_zebra},
      {"alternating-ilu7", "sigma=0", "ilu7 in the order +x+y, then -y-x", 2, 2,
       sequence("ilu7(sigma=$sigma), ilu7(sigma=$sigma, order=-y-x)")},
      {"alternating-ilu9", "sigma=0", "ilu9 in the order +x+y, then -y-x", 2, 2,
       sequence("ilu9(sigma=$sigma), ilu9(sigma=$sigma, order=-y-x)")},
      {"alternating-white-black", "", "white-black-line forward and backward along each axis", 2, 3,
       on_each_axis("white-black-line(axis=@), white-black-line(axis=@, direction=-)")},
  };
  return catalogue;
}

}  // namespace modegrid
