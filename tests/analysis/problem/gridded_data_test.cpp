#include <utility>
#include <variant>
#include <vector>

#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

void require_equal(const Problem& a, const Problem& b) {
  const auto first = solver::entries_of(a.matrix().matrix);
  const auto second = solver::entries_of(b.matrix().matrix);
  REQUIRE(first.size() == second.size());
  for (std::size_t k = 0; k < first.size(); ++k)
    REQUIRE((first[k].column == second[k].column && first[k].value == near(second[k].value, 1e-9)));
  CHECK(relative_gap(a.rhs(), b.rhs()) < 1e-9);
}

}  // namespace

TEST_CASE("an array of coefficients gives the matrix of the same formula") {
  std::vector<double> values;
  for_each_point({5, 4, 3, 1},
                 [&](const Offset& p) { values.push_back(1 + p[0] + 10 * p[1] * p[2]); });
  Domain domain{
      .intervals = {5, 4, 3}, .box = {{{{1, 6}, {0, 4}, {-3, 0}}}}, .centering = Centering::cell};
  domain.sides[0] = {Side{.g = "y"}, Side{Side::Kind::robin, 2, 3}};
  domain.sides[1].fill(kPeriodic);
  require_equal(assemble({Equation::diffusion({GridArray({3, 4, 5}, values)}), domain}),
                assemble({Equation::diffusion("floor(x) + 10*floor(y)*floor(z + 3)"), domain}));
}

TEST_CASE("layers in series carry the harmonic mean, also between uneven nodes") {
  Domain domain{.sides = all_sides(kNeumann)};
  domain.sides[0] = {Side{.g = 0}, Side{Side::Kind::robin, 1}};
  domain.nodes[0] = std::vector<double>{0, 1, 3, 7};
  const GridArray along_x({2, 3}, {1, 4, 2, 1, 4, 2});
  const GridArray along_y({2, 3}, std::vector(6, 1e3));
  const Solution found = solve(assemble({Equation::diffusion({along_x, along_y}), domain}));
  CHECK(relative_gap(found.u, std::vector{0.5, 1.25, 2.5, 0.5, 1.25, 2.5}) < 1e-9);
}

TEST_CASE("a mask from an array is the mask of the same formula") {
  const auto masked = [](std::variant<Formula, GridArray> mask) {
    return assemble({Equation::named("poisson"), {.intervals = {4, 3}, .mask = std::move(mask)}});
  };
  const Problem expected = masked(Formula("(x > 0.6)*(y < 0.5)"));
  require_equal(masked(GridArray({2, 3}, {0, 0, 1, 0, 0, 0})), expected);
  require_equal(
      masked(GridArray({4, 5}, {0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0})),
      expected);
  CHECK_ERROR(masked(GridArray({3, 2}, std::vector(6, 0.0))),
              "the shape (3, 2), but the unknowns have the shape (2, 3)");
}

TEST_CASE("stretched axes keep second order, with any sides and centring") {
  for (const Equation& equation :
       {Equation::diffusion("1 + x*y"), Equation::pde("-u_xx - 2*u_yy + y*u_x + u"),
        Equation::pde("-u_xx - u_yy + u^3")}) {
    for (const Centering centering : {Centering::vertex, Centering::cell}) {
      const auto error = [&](int n) {
        Domain domain{.intervals = n, .box = {{{{1, 3}, {0, 1}}}}, .centering = centering};
        domain.nodes = {Formula("(exp(2*t) - 1)/(exp(2) - 1)"), Formula("(y + y^2)/2")};
        domain.sides[0][1] = {.kind = Side::Kind::robin, .alpha = 2};
        domain.sides[1][0] = kNeumann;
        return solve(assemble({equation, domain, {.exact = "sin(x + 2*y)"}}), {.tolerance = 1e-10})
            .max_error.value();
      };
      CHECK(error(32) / error(64) == near(4, 0.1));
    }
  }
}

TEST_CASE("fluxes balance across a slanted jump that runs through the samples") {
  for (const char* side : {"x > y", "x + y < 1", "x - y >= 0.2", "y > 3*x", "z > x", "y + z > 1"}) {
    const bool is_3d = mentions(side, "z");
    for (const int n : {10, 15}) {
      const Equation equation = Equation::diffusion(std::string("1 + 1000*(") + side + ")");
      CHECK_MESSAGE(
          solver::is_symmetric(assemble({equation, {{n, n, is_3d ? n : 1}}}).matrix().matrix),
          side);
    }
  }
}

TEST_CASE("on stretched axes diffusion stays symmetric, and upwinding monotone") {
  const Domain domain{.intervals = 20, .nodes = {Formula("x^3"), Formula("sqrt(y)")}};
  CHECK(solver::is_symmetric(assemble({Equation::named("poisson"), domain}).matrix().matrix));
  const Problem flow =
      assemble({Equation::named("convection-upwind"), domain, {}, {{"eps", 1e-9}}});
  for (const solver::Entry& entry : solver::entries_of(flow.matrix().matrix))
    REQUIRE((entry.row == entry.column) == (entry.value > 0));
  CHECK(flow.placement().coordinate(0, 9) == near(0.125, 1e-12));
}

TEST_CASE("arrays and nodes are checked") {
  const GridArray ones({2, 2}, {1, 1, 1, 1});
  CHECK_ERROR(GridArray({2, 3}, {1, 2}), "do not fill");
  CHECK_ERROR(Equation::diffusion({GridArray({2, 2}, {1, 1, -1, 1})}), "cell (0, 1) is -1");
  CHECK_ERROR(Equation::diffusion({ones, ones, ones}), "one for each axis");
  CHECK_ERROR(assemble({Equation::diffusion({ones}), {8}}), "shape (2, 2)");
  CHECK_ERROR(assemble({Equation::diffusion({ones}), {.nodes = {std::vector{0.0, 1.0}}}}),
              "need 3 nodes");
  CHECK_ERROR(assemble({Equation::named("poisson"), {.nodes = {Formula("sin(3*x)")}}}),
              "must rise");
  CHECK_ERROR(assemble({Equation::named("biharmonic"), {.nodes = {Formula("x^2")}}}),
              "nearest neighbours");
}

TEST_CASE("the analyses take arrays too") {
  std::vector<double> values = random_vector(1024, 4);
  for (double& value : values) value = value < -0.8 ? 0 : 2 + value;
  const Problem problem = assemble(
      {Equation::diffusion({GridArray({32, 32}, values)}), {.nodes = {Formula("(x + x^2)/2")}}});
  CHECK(smoothing(problem, problem.smoother("gs")).worst_point.has_value());
  CHECK(check(problem, automatic_plan(problem).method.value()).bounded.factor < 0.7);
}

TEST_CASE("several sources share one set-up") {
  const Problem problem =
      assemble({Equation::named("inclusion"), {.intervals = 20, .sides = all_sides({.g = "x"})}});
  const std::vector<Solution> both =
      solve_each(problem, {Formula("sin(y)"), random_vector(361, 1)});
  ProblemSpec second = problem.spec();
  second.data.rhs = random_vector(361, 1);
  CHECK(both.at(1).setup_seconds == 0);
  CHECK(relative_gap(both[1].u, solve(assemble(second)).u) == 0);
}

}  // namespace modegrid::testing
