#include <algorithm>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/solver/cycles/hierarchy.hpp"
#include "modegrid/solver/cycles/nonlinear.hpp"
#include "modegrid/solver/solver.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("the solution may overwrite the right-hand side") {
  const StencilField a = random_field(Grid::dirichlet(20, 17), 1);
  const std::vector<double> b = random_vector(340, 2);
  solver::Solver solver(a);
  std::vector<double> expected(340);
  solver.solve(b, expected);
  for (const bool from_zero : {false, true}) {
    solver::Options options;
    options.starts_from_zero = from_zero;
    std::vector<double> x = b;
    CHECK(solver.solve(x, x, options).converged());
    CHECK(relative_gap(x, expected) < 1e-6);
    x = b;
    CHECK(BlackBox(a).solve(x, x, options).converged());
    CHECK(relative_gap(x, expected) < 1e-6);
  }
  std::vector<double> z = b;
  solver.precondition(b, expected);
  solver.precondition(z, z);
  CHECK(z == expected);
}

TEST_CASE("the solver checks its arguments") {
  const StencilField a = random_field(Grid::dirichlet(9, 9), 1);
  Method method = Method::robust(2);
  method.levels[0].pre = -1;
  CHECK_ERROR(solver::Solver{StencilField{}}, "empty");
  CHECK_ERROR(BlackBox{StencilField{}}, "empty");
  CHECK_ERROR(solver::Solver(a, Method{.levels = {}}), "no levels");
  CHECK_ERROR(solver::Solver(a, method), "negative");
  std::vector<double> x(81);
  std::vector<double> short_x(80);
  solver::Options options;
  options.tolerance = NAN;
  CHECK_ERROR(solver::Solver(a).solve(random_vector(81, 1), x, options), "tolerance");
  CHECK_ERROR(solver::Solver(a).solve(x, short_x), "80 values");
}

TEST_CASE("smoothers with one text and two values are told apart by the solver too") {
  const Problem problem = named("poisson", 32);
  Method method = Method::with(parse_smoother("jacobi(omega=w)", {2, {{"w", 0.8}}}));
  Method plain = method;
  method.levels[0].post_smoother = parse_smoother("jacobi(omega=w)", {2, {{"w", 0.3}}});
  plain.levels[0].post_smoother = parse_smoother("jacobi(omega=0.3)");
  CHECK(measure(problem, method).mean_factor == measure(problem, plain).mean_factor);
}

TEST_CASE("the collective sweep along rows is the general block relaxation") {
  for (const Side& side : {Side{}, kPeriodic}) {
    const StencilField a =
        assemble({Equation::named("elasticity"), {.intervals = {7, 6}, .sides = all_sides(side)}})
            .matrix()
            .matrix;
    for (const char* text : {"gs", "gs(order=-x+y, omega=1.2)", "gs(order=+x-y)"}) {
      const auto rule = std::get<Relaxation>(parse_smoother(text).steps[0].rule);
      const std::vector<double> f = random_vector(a.grid().unknowns(), 1);
      std::vector<double> quick = random_vector(a.grid().unknowns(), 2);
      std::vector<double> general = quick;
      std::vector<double> work(f.size());
      solver::make_collective_sweep(a, rule)->relax(quick, f, work);
      solver::make_block_relaxation(a, rule)->relax(general, f, work);
      CHECK(relative_gap(quick, general) < 1e-13);
    }
  }
}

TEST_CASE("rescaling a star is rediscretising its PDE") {
  const Problem problem =
      assemble({Equation::pde("-u_xx - 2*u_yy + 3*u_x + 5*u"), {.intervals = {32, 48}}});
  const Method rescaled = method_for(problem, {.coarse = CoarseOperator::rescale});
  CHECK(measure(problem, rescaled, {5}).mean_factor ==
        near(measure(problem, method_for(problem), {5}).mean_factor, 1e-9));
  CHECK(predict(problem, rescaled).rho == near(predict(problem, method_for(problem)).rho, 1e-9));
  CHECK_ERROR(measure(named("rotated9", 16), rescaled), "on the axes");
  CHECK_ERROR(predict(named("rotated9", 16), rescaled), "on the axes");
}

TEST_CASE("on a linear problem the nonlinear cycle is the linear one") {
  const Problem plain = named("poisson", 16);
  const Problem shifted = named("helmholtz", 16, {{"shift", 30}});
  Method method = method_for(plain, {.smoother = "ilu", .cycle = Cycle::w});
  method.coarsest_size = 3;
  const std::vector<double> f = random_vector(225, 1);
  std::vector<double> linear = random_vector(225, 2);
  std::vector<double> nonlinear = linear;
  solver::Hierarchy(shifted.matrix(), method).cycle(linear, f);
  const auto term = [](const Grid&, const Offset&, solver::ConstView u, solver::View value,
                       solver::View slope) {
    solver::add(30, u, 0, value);
    std::ranges::fill(slope, 30);
  };
  solver::NonlinearMultigrid(plain.matrix(), term, method).cycle(nonlinear, f);
  CHECK(relative_gap(nonlinear, linear) < 1e-12);
}

}  // namespace modegrid::testing
