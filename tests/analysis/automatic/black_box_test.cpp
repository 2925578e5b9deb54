#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/solver/matrix/exact_solve.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

/// Scales the identity rows and the other rows apart.
StencilField scaled(const StencilField& a, double factor, double fixed_factor) {
  const Index nx = a.grid().size[0];
  const std::vector<Index> fixed = solver::fixed_unknowns(a);
  return {a.grid(), a.offsets(), [&](Index row, std::span<double> block) {
            for (Index i = 0; i < std::ssize(block); ++i)
              block[i] =
                  a.values(row, 0)[i] *
                  (std::ranges::binary_search(fixed, row * nx + i % nx) ? fixed_factor : factor);
          }};
}

}  // namespace

TEST_CASE(
    "with no plan, iteration counts stay within their bounds, and the plan gives the same run") {
  const Equation poisson = Equation::named("poisson");
  const std::vector<std::pair<Problem, int>> cases{
      {named("poisson", 11), 15},
      {named("poisson", {38, 102}), 15},
      {named("poisson", {4, 201}), 15},
      {named("poisson", {2, 51}), 15},
      {named("poisson", 200), 15},
      {assemble({poisson, {.intervals = 101, .sides = all_sides(kPeriodic)}}), 15},
      {named("poisson", 999, {}, 1), 15},
      {named("poisson", {21, 34, 17}), 15},
      {assemble({Equation::named("poisson", 3), {.intervals = 30, .sides = all_sides(kNeumann)}}),
       25},
      {named("checkerboard", 150, {{"jump", 1e6}}), 25},
      {named("inclusion", 99, {{"jump", 1e6}}), 25},
      {named("checkerboard", {30, 30, 30}, {{"jump", 1e6}, {"patches", 4}}), 25},
      {assemble({Equation::diffusion("10^(6*mod(floor(7*y), 2))"), {100}}), 25},
      {assemble({poisson, {.intervals = 100, .mask = "(x - 0.4)^2 + (y - 0.5)^2 < 0.05"}}), 25},
      {assemble({Equation::diffusion("10^(4*random(floor(x/h), floor(y/h), 0))"),
                 {.intervals = 128, .centering = Centering::cell}}),
       40},
      {named("recirculating", 128), 15},
      {assemble({Equation::pde("-u_xx - 13*u_x - 1e-4*u_yy"), {129}, {1}}), 10},
      {assemble({Equation::pde("-u_xx + 5*u_x - 0.05*u_yy"), {{33, 129}}}), 10},
      {assemble({Equation::pde("-u_xx + 5*u_x - u_yy").by(Scheme::upwind)}), 10},
      {named("recirculating", 200, {{"eps", 1e-7}}), 6},
      {named("rotated9", 128, {{"eps", 1e-3}, {"angle", 120}}), 25},
      {named("helmholtz", 64, {{"k", 20}}), 25},
      {named("elasticity", 32), 15}};
  for (std::size_t i = 0; i < cases.size(); ++i) {
    INFO("case ", i);
    const Solution chosen = solve(cases[i].first);
    CHECK((chosen.result.converged() && chosen.result.iterations <= cases[i].second));
    CHECK(solve(cases[i].first, {chosen.plan}).result.history == chosen.result.history);
  }
}

TEST_CASE("the fused path serves every size") {
  for (const Problem& problem :
       {named("poisson", 97), named("poisson", {130, 129}), named("poisson", {33, 33, 33}),
        named("anisotropic", 101), assemble({Equation::named("poisson"), {512}, {1}})}) {
    const Solution chosen = solve(problem);
    CHECK((chosen.plan.mixed_precision && chosen.result.converged() &&
           chosen.result.iterations <= 7));
  }
}

TEST_CASE("results match a direct solve, at any scale and sign") {
  const Problem shape = assemble({Equation::named("checkerboard"),
                                  {.intervals = {30, 41}, .mask = "(x >= 0.5)*(y >= 0.5)"},
                                  {},
                                  {{"jump", 100}}});
  const StencilField& a = shape.matrix().matrix;
  const std::vector<double> b = random_vector(a.grid().unknowns(), 1);
  const auto iterations = [&](double factor, double fixed_factor, double rhs_factor) {
    const StencilField matrix = scaled(a, factor, fixed_factor);
    std::vector<double> f(b.size());
    solver::add(rhs_factor, b, f);
    for (const Index i : solver::fixed_unknowns(a)) f[i] *= fixed_factor / factor * 1e-4;
    std::vector<double> x(b.size());
    const solver::Result result = BlackBox(matrix).solve(f, x);
    solver::ExactSolve{matrix}(f, f);
    CHECK(result.converged());
    CHECK(relative_gap(x, f) < 1e-6);
    return result.iterations;
  };
  const int plain = iterations(1, 1e6, 1);
  CHECK(iterations(-1, 1e6, 1) == plain);
  CHECK(iterations(1e20, 1e26, 1e-20) == plain);
  CHECK(iterations(1e-20, 1e20, 1e20) == plain);
}

}  // namespace modegrid::testing
