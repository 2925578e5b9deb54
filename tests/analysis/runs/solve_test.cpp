#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

using solver::Krylov;
using solver::Status;

solver::Result result_of(const Problem& problem, const SolveRequest& request = {}) {
  return solve(problem, request).result;
}

}  // namespace

TEST_CASE("every cycle and accelerator converges") {
  const Problem poisson = named("poisson", 64);
  const Method gs = standard_method(poisson, "gs");
  Method optimal = gs;
  optimal.over_correction = true;
  std::vector<Plan> plans{{optimal},
                          {.method = gs, .full_multigrid = true},
                          {.method = gs, .minimal_residual = true},
                          {method_for(poisson, {"gs", 0})}};
  for (const Cycle cycle : {Cycle::w, Cycle::f, Cycle::adaptive})
    plans.push_back({method_for(poisson, {.smoother = "gs", .cycle = cycle})});
  for (const Krylov krylov : {Krylov::cg, Krylov::bicgstab, Krylov::cgs, Krylov::gmres})
    plans.push_back({gs, krylov});
  for (const Plan& plan : plans)
    CHECK_MESSAGE(result_of(poisson, {plan, 1e-8, 25}).converged(), to_string(plan));
  CHECK(result_of(assemble({Equation::named("poisson"), {.sides = all_sides(kPeriodic)}}),
                  {{gs}, 1e-8, 25})
            .converged());

  Method weak = method_for(poisson, {.smoother = "gs",
                                     .coarse = CoarseOperator::galerkin,
                                     .restriction = Restriction::cell_constant,
                                     .prolongation = Prolongation::cell_constant});
  const int plain = result_of(poisson, {{weak}}).iterations;
  weak.over_correction = true;
  CHECK(result_of(poisson, {{weak}}).iterations < plain / 2);
}

TEST_CASE("local smoothing helps at a re-entrant corner") {
  const Problem corner =
      assemble({Equation::named("poisson"), {.intervals = 128, .mask = "(x >= 0.5)*(y >= 0.5)"}});
  Method method = standard_method(corner);
  const double plain = measure(corner, method, {.asymptotic = true}).asymptotic_factor.value();
  method.local_smoothing = LocalSmoothing{{0.5, 0.5}};
  CHECK(plain < 0.5);
  CHECK(measure(corner, method, {.asymptotic = true}).asymptotic_factor.value() < plain);
}

TEST_CASE("scaling before and after the coarse solve is the same") {
  const Problem poisson = named("poisson", 32);
  const auto factor = [&](const Changes& changes) {
    return measure(poisson, method_for(poisson, changes), {4}).mean_factor;
  };
  CHECK(factor({.residual_scale = 1.1}) == near(factor({.correction_scale = 1.1}), 1e-10));
  CHECK(factor({.residual_scale = 1.1}) != near(factor({}), 1e-3));
}

TEST_CASE("mixed precision gives way where cycles are slow") {
  const Problem problem = named("anisotropic", 64, {{"eps", 0.05}});
  CHECK(result_of(problem, {{.method = standard_method(problem), .mixed_precision = true}})
            .converged());
}

TEST_CASE("a source that varies is no obstacle on a grid that does not halve") {
  const Problem problem = assemble({Equation::pde("-u_xx - u_yy - sin(x)"), {37}});
  CHECK(result_of(problem, {{standard_method(problem)}}).converged());
}

TEST_CASE("full multigrid solves the same problem on each grid, however the mesh size is given") {
  const auto first_residual = [](const Domain& domain, const Bindings& parameters) {
    return result_of(
               assemble({Equation::named("poisson"), domain, {.exact = "sin(x*y)"}, parameters}),
               {{.full_multigrid = true}, 1e-14, 1})
        .relative_residual;
  };
  CHECK(first_residual({}, {{"h", "1/32"}}) ==
        near(first_residual({.box = {{{{0, 2}, {0, 2}}}}}, {}), 1e-6));
}

TEST_CASE("Bratu's problem has a solution for 6, and none for 8") {
  CHECK(result_of(assemble({Equation::pde("-u_xx - u_yy - 6*exp(u)")})).converged());
  CHECK_FALSE(result_of(assemble({Equation::pde("-u_xx - u_yy - 8*exp(u)")})).converged());
}

TEST_CASE("hard cases end as they should") {
  const Equation poisson = Equation::named("poisson");
  CHECK(result_of(assemble({poisson, {}, {0}})).iterations == 0);
  CHECK(result_of(typed("[0 0 0; 0 3 0; 0 0 0]", 64)).iterations == 0);
  CHECK_ERROR(solve(assemble({poisson, {.sides = all_sides(kPeriodic)}, {"1 + cos(2*pi*x)"}})),
              "incompatible: 0.816");
  CHECK_ERROR(
      solve(assemble({Equation::pde("-u_xx - u_yy + 5*u_x"), {.sides = all_sides(kNeumann)}, {1}})),
      "incompatible");
  CHECK_ERROR(solve(assemble({poisson, {}, {"1/(x - 0.5)"}})), "not finite in row 32");
  CHECK_ERROR(solve(named("convection-upwind", 64), {{.krylov = Krylov::cg}}), "use bicgstab");
  CHECK_ERROR(solve(named("poisson", 8), {.tolerance = 0}), "positive");
  CHECK_ERROR(measure(named("poisson", 8), Method::robust(2), {0}), "at least one");
  for (const char* name : {"poisson", "checkerboard", "recirculating"})
    CHECK(result_of(named(name, 64), {.tolerance = 1e-20}).status == Status::rounding_level);
  CHECK(
      result_of(named("poisson", 64), {{Method::with(parse_smoother("jacobi(omega=2)"))}}).status ==
      Status::diverged);
  CHECK(mentions(solve(named("convection-central", 64, {{"eps", 1e-5}})).warnings.at(0),
                 "more robust"));
  CHECK(solve(named("poisson", 64), {}, [](const std::string&) { return false; }).result.status ==
        Status::interrupted);

  const Problem neumann =
      assemble({poisson, {.sides = all_sides(kNeumann)}, {.rhs = "cos(pi*x)", .start = 5}});
  const Solution solution = solve(neumann);
  CHECK(solution.result.converged());
  CHECK(std::abs(std::accumulate(solution.u.begin(), solution.u.end(), 0.0)) /
            static_cast<double>(solution.u.size()) <
        1e-12);
}

TEST_CASE("each plan of tune gives its run again, and the automatic one is among them") {
  const Problem problem = assemble({Equation::matrix(named("anisotropic", 32).matrix().matrix)});
  const std::vector<TimedPlan> plans = tune(problem);
  CHECK(std::ranges::count(plans, automatic_plan(problem), &TimedPlan::plan) == 1);
  CHECK(std::ranges::is_sorted(plans, {}, &TimedPlan::seconds_per_digit));
  for (const TimedPlan& entry : plans)
    CHECK(result_of(problem, {entry.plan}).mean_factor().value() == near(entry.measured, 1e-9));
}

}  // namespace modegrid::testing
