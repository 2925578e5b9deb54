#include "modegrid/automatic/anisotropy.hpp"
#include "support.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

namespace modegrid::testing {

namespace {

/// Steps that grow by a tenth from both ends.
std::vector<double> graded_nodes(int intervals) {
  std::vector<double> nodes{0};
  for (int i = 0; i < intervals; ++i)
    nodes.push_back(nodes.back() + std::pow(1.1, std::min(i, intervals - 1 - i)));
  for (double& node : nodes) node /= nodes.back();
  return nodes;
}

std::vector<std::array<std::array<Side, 2>, 3>> kinds_of_sides() {
  auto channel = all_sides(kPeriodic);
  channel[1].fill(Side{});
  return {all_sides({}), all_sides(kNeumann), all_sides(kPeriodic), channel};
}

void require_within(int most, const ProblemSpec& spec) {
  const Problem problem = assemble(spec);
  const Solution found = solve(problem);
  INFO(problem.grid().shape(), " by ", to_string(found.plan));
  // The flattest cells put rounding level above the tolerance.
  CHECK(((found.result.converged() || found.result.backward_error) && found.warnings.empty()));
  CHECK(found.result.iterations <= most);
}

}  // namespace

TEST_CASE("any cell shape takes at most 15 iterations, between any sides") {
  int turn = 0;
  for (const auto& sides : kinds_of_sides()) {
    for (const Offset& intervals :
         {Offset{96, 67}, Offset{150, 3}, Offset{20, 17, 24}, Offset{48, 48, 2}}) {
      for (const auto& [width, depth] :
           {std::pair(1.0, 100.0), {30, 1000}, {1, 0.002}, {2.4, 2.4}}) {
        const int dim = intervals[2] > 0 ? 3 : 2;
        const std::array<std::array<double, 2>, 3> box{
            {{0, 1}, {0, dim == 2 ? depth : width}, {0, depth}}};
        require_within(
            15, {Equation::named("poisson", dim),
                 {intervals, box, sides, ++turn % 3 == 0 ? Centering::vertex : Centering::cell}});
      }
    }
  }
}

TEST_CASE("stretching by 1.1 a cell takes at most 20") {
  for (const auto& sides : kinds_of_sides()) {
    for (const auto& [dim, stretched] : {std::pair(2, 1), {2, 2}, {3, 1}, {3, 3}}) {
      Domain domain{.intervals = 24, .sides = sides, .centering = Centering::cell};
      for (int axis = 0; axis < stretched; ++axis)
        domain.nodes[axis] = graded_nodes(dim == 2 ? 101 : 36);
      require_within(20, {Equation::named("poisson", dim), domain});
    }
  }
}

TEST_CASE("the strong axis may change from place to place") {
  require_within(
      15, {Equation::pde("-10^(3*sin(6*x)*sin(6*z))*u_xx - u_yy - 10^(2*cos(6*y))*u_zz"), {24}});
  require_within(15, {Equation::pde("-10^(4*sin(2*pi*y))*u_xx - u_yy"),
                      {.intervals = 100, .sides = kinds_of_sides()[3]}});
}

TEST_CASE("rough or flowing coefficients are not taken for anisotropy") {
  for (const Problem& problem :
       {named("checkerboard", {32, 32, 32}),
        named("convection-upwind", {24, 24, 24}, {{"eps", 1e-4}, {"angle", 0}}),
        assemble({Equation::diffusion("10^(3*random(floor(x/h), floor(y/h), floor(z/h)))"),
                  {.intervals = 32, .centering = Centering::cell}})})
    CHECK(automatic::coarsening_steps(problem.matrix().matrix, 7).empty());
}

TEST_CASE("a hyperbolic system converges by multigrid") {
  require_within(10, {Equation::named("hyperbolic"), {256}});
  require_within(20, {Equation::named("hyperbolic"), {{167, 100}}, {}, {{"a", -0.3}, {"b", 0.9}}});
}

TEST_CASE("more cycles in each plane tend to the exact plane solve") {
  const Problem problem =
      assemble({Equation::pde("-u_xx - (1 + 9*x)*u_yy - u_zz"), {{18, 16, 20}}});
  for (const std::string smoother : {"plane-gs(normal=x, direction=-", "plane-zebra(normal=z",
                                     "plane-jacobi(normal=y, omega=0.7"}) {
    const auto factor = [&](const char* ending) {
      return measure(problem, method_for(problem, {smoother + ending}), {3}).mean_factor;
    };
    CHECK(factor(", cycles=8)") == near(factor(")"), 1e-5));
    CHECK(factor(", cycles=1)") != factor(", cycles=8)"));
  }
}

}  // namespace modegrid::testing
