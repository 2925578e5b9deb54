#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/solver/matrix/row_weights.hpp"
#include "modegrid/solver/matrix/survey.hpp"
#include "modegrid/stencil/sparse_entries.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

/// -Laplace(u) = 1 on n x n points, with u = 0 at both ends of x, and one-sided differences of size
/// `scale` for du/dy = 0.
StencilField with_one_sided_walls(int n, double scale, const std::vector<double>& difference) {
  const double inverse = (n - 1.0) * (n - 1.0);
  const SparseEntries entries{Index{n} * n, [&](Index first, Index last, const VisitEntry& visit) {
                                for (Index i = first; i < last; ++i) {
                                  const Index y = i / n;
                                  if (i % n == 0 || i % n == n - 1) {
                                    visit(i, i, 1);
                                  } else if (y == 0 || y == n - 1) {
                                    for (Index k = 0; k < std::ssize(difference); ++k)
                                      visit(i, i + (y == 0 ? k : -k) * n, scale * difference[k]);
                                  } else {
                                    visit(i, i, 4 * inverse);
                                    for (const int step : {-n, -1, 1, n})
                                      visit(i, i + step, -inverse);
                                  }
                                }
                              }};
  return to_field(entries, infer_grid(entries));
}

}  // namespace

TEST_CASE("a few huge rows do not blind the stopping rule") {
  const Formula disc = "(x - 0.5)^2 + (y - 0.5)^2 < 0.01";
  const Solution masked = solve(
      assemble({Equation::pde("-u_xx - u_yy"),
                {.intervals = 64, .sides = {{{Side{.g = "(x > 0)*(x < 1)"}}}}, .mask = disc}}));
  for (const char* penalty : {"1e14", "1e30", "1e100"}) {
    const std::string pde =
        fmt::format("-u_xx - u_yy + {}*((x - 0.5)^2 + (y - 0.5)^2 < 0.01)*(u - 1)", penalty);
    INFO(pde);
    const Problem problem = assemble({Equation::pde(pde), {64}});
    for (const Plan& plan : {Plan{}, Plan{standard_method(problem)}}) {
      const Solution found = solve(problem, {plan});
      CHECK((found.result.converged() && relative_gap(found.u, masked.u) < 1e-6));
    }
    // The nonlinear cycles may fail here, but must then say so.
    const Solution found = solve(assemble({Equation::pde(pde + " + 1e-30*u^3"), {64}}));
    CHECK((found.result.converged() || found.result.backward_error) ==
          (relative_gap(found.u, masked.u) < 1e-6));
  }
}

TEST_CASE("a stiff Robin wall gives the Dirichlet solution") {
  const auto solution = [](const Side& side) {
    return solve(
        assemble({Equation::diffusion("1 + x*y"),
                  {.intervals = 50, .sides = all_sides(side), .centering = Centering::cell},
                  {1}}));
  };
  CHECK(relative_gap(solution({Side::Kind::robin, "1e12*x", 1e12}).u, solution({.g = "x"}).u) <
        1e-6);
}

TEST_CASE("boundary rows in other units do not slow the method") {
  constexpr int kPoints = 100;
  std::vector<double> b(kPoints * kPoints);
  std::vector<double> exact(b.size());
  for (int i = 0; i < kPoints * kPoints; ++i) {
    const double x = i % kPoints / (kPoints - 1.0);
    exact[i] = x * (1 - x) / 2;
    b[i] = exact[i] > 0 && i / kPoints % (kPoints - 1) != 0 ? 1 : 0;
  }
  for (const auto& difference : {std::vector{1.0, -1.0}, {1.5, -2, 0.5}}) {
    for (const double scale : {1e-6, 1.0, 100.0, -100.0, 1e7}) {
      std::vector<double> x(b.size());
      const solver::Result result =
          BlackBox(with_one_sided_walls(kPoints, scale, difference)).solve(b, x);
      INFO(difference.size(), " points of size ", scale);
      CHECK((result.converged() && relative_gap(x, exact) < 1e-6));
      CHECK(result.iterations <= 8);
    }
  }
}

TEST_CASE("jumps and flows are not taken for a change of units") {
  for (const Problem& problem :
       {named("recirculating", 64), named("convection-upwind", 64, {{"eps", 0.2}}),
        named("convection-central", 32), named("hyperbolic", 32), named("biharmonic-system", 32),
        named("compact4", 32)})
    CHECK(solver::row_weights(problem.matrix().matrix,
                              solver::survey_of(problem.matrix().matrix).size_range)
              .empty());
}

TEST_CASE("at rounding level the solution comes with its backward error") {
  const Problem problem = assemble({Equation::named("inclusion"), {128}, {1}, {{"jump", 1e7}}});
  const solver::Result result = solve(problem).result;
  CHECK(result.status == solver::Status::rounding_level);
  CHECK(result.backward_error.value() < 1e-15);
  const Run run = program(
      "solve --operator inclusion --set jump=1e7 --n 128 --rhs 1 --output rounded.npy && false || "
      "test -s rounded.npy");
  CHECK((run.status == 0 && mentions(run.errors, "backward error")));
}

}  // namespace modegrid::testing
