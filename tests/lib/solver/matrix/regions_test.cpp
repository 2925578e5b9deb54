#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/automatic/black_box.hpp"
#include "support.hpp"

#include <string>
#include <vector>

namespace modegrid::testing {

namespace {

/// Two rooms of 20 x 40 and 17 x 40 cells, and a pore of two cells in the wall between them.
ProblemSpec rooms(const Field& rhs) {
  std::vector<double> open(1600, 1.0);
  for (int y = 0; y < 40; ++y) std::fill_n(&open[40 * y + 20], 3, 0.0);
  open[40 * 7 + 21] = open[40 * 8 + 21] = 1;
  return {Equation::diffusion({GridArray({40, 40}, open)}), {.sides = all_sides(kNeumann)}, {rhs}};
}

}  // namespace

TEST_CASE("each sealed region gets a solution with zero mean, and inactive cells get 0") {
  std::vector<double> b(1600);
  b[0] = b[39] = b[40 * 7 + 21] = 1;
  b[1560] = b[1599] = b[40 * 8 + 21] = -1;
  const Problem problem = assemble(rooms(b));
  const solver::Regions regions(problem.matrix().matrix);
  REQUIRE(regions.count() == 3);
  CHECK((regions[0].size == 800 && regions[1].size == 680 && regions[2].size == 2));
  for (const Plan& plan : {Plan{}, Plan{Method::robust(2)},
                           Plan{standard_method(problem, "symmetric-gs"), solver::Krylov::cg}}) {
    const Solution found = solve(problem, {plan});
    CHECK((found.result.converged() && found.inactive_cells == 118 && found.u[21] == 0));
    CHECK(found.u[40 * 7 + 21] == near(0.5 / 1600, 1e-6));
    CHECK(solver::max_norm(regions.means(found.u)) < 1e-15);
  }
}

TEST_CASE("regions with a net source are named, though the sources cancel over all") {
  std::vector<double> b(1600);
  b[45] = 2;
  b[1599] = -2;
  const std::string message = error_of([&] { solve(assemble(rooms(b))); });
  CHECK(mentions(message, "800 unknowns with grid point (0, 0) (row 1) has a net source of 2"));
  CHECK(mentions(message, "680 unknowns with grid point (23, 0) (row 24) has a net source of -2"));
}

TEST_CASE("a source in an empty row of a matrix is an error") {
  std::vector<double> b(1600);
  std::vector<double> x(1600);
  b[20] = 3;
  CHECK_ERROR(BlackBox(assemble(rooms(0)).matrix().matrix).solve(b, x),
              "(20, 0) (row 21), an inactive cell");
}

TEST_CASE("a system floats by one constant for each unknown") {
  const Problem problem =
      assemble({Equation::named("elasticity"), {.intervals = 24, .sides = all_sides(kPeriodic)}});
  CHECK(solver::Regions(problem.matrix().matrix).count() == 2);
  std::vector<double> b(1152);
  std::vector<double> x(1152);
  b[3] = 1;
  b[1000] = -1;
  BlackBox box(problem.matrix().matrix);
  CHECK_ERROR(box.solve(b, x), "(row 577) has a net source of -1");
  b[1000] = 0;
  b[300] = -1;
  CHECK(box.solve(b, x).converged());
}

TEST_CASE("a nonsymmetric floating problem loses just its incompatible part") {
  const Problem problem = assemble({Equation::pde("-u_xx - u_yy + 9*sin(pi*y)*u_x"),
                                    {.intervals = 40, .sides = all_sides(kNeumann)}});
  const Solution found = solve(problem);
  CHECK((found.result.converged() && found.result.incompatibility > 0));
}

}  // namespace modegrid::testing
