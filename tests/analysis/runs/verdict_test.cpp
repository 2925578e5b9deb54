#include "support.hpp"

#include <string>

namespace modegrid::testing {

namespace {

Check checked(const Problem& problem, const Changes& changes = {}) {
  return check(problem, method_for(problem, changes));
}

}  // namespace

TEST_CASE("ordered sweeps and factorisations run on the torus") {
  for (const char* name : {"poisson", "convection-upwind"}) {
    for (const char* smoother :
         {"gs", "symmetric-gs", "line-gs(axis=y)", "ilu", "ilu9(sigma=1)", "iblu"}) {
      const Check found = checked(named(name, 16), {smoother});
      CHECK_MESSAGE(found.periodic.value().factor == near(found.predicted, 0.01), std::string(name),
                    " ", std::string(smoother));
    }
  }
}

TEST_CASE("a shift of half a step is confirmed on an antiperiodic grid") {
  const Problem problem = named("anisotropic", 16);
  const Check found = check(problem, standard_method(problem, "gs"), {.shift = 0.5});
  CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
}

TEST_CASE("the grid that is checked is the one that was asked for") {
  const Check found = checked(named("poisson", {32, 8}));
  CHECK(found.predicted == near(0.785, 1e-3));
  CHECK(found.bounded.factor == near(0.770, 1e-3));
  CHECK(mentions(checked(named("poisson", 15)).warnings.at(0), "raised from 15x15 to 16x16"));
}

TEST_CASE("both engines interpolate alike across zero couplings") {
  const Equation equation =
      Equation::stencil("c = mod(floor(x/h+0.5),2); [-0.5, -c, -0.5; -1, 5+c, -1; -0.5, -1, -0.5]");
  const Check found = checked(assemble({equation.with_period(2), {32}}),
                              {.prolongation = Prolongation::operator_dependent});
  CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
}

TEST_CASE("a disagreement names its cause") {
  const Check walls = checked(named("biharmonic", 32), {"jacobi(omega=0.63)"});
  CHECK((walls.verdict == Verdict::disagree &&
         mentions(walls.explanation, "the walls make it diverge")));
  for (const Check& found : {checked(named("anisotropic", 64, {{"eps", 1e-3}}), {"zebra(axis=y)"}),
                             checked(named("helmholtz", 32, {{"k", 10}}))})
    CHECK(found.cause == Cause::sampling);
}

TEST_CASE("with jumps both sides take the same method, and a cure is found") {
  const Check found =
      checked(named("checkerboard", 32), {.smoother = "alternating-line-gs", .grids = 4});
  CHECK((found.predicted > 1 && found.bounded.factor > 1 && found.verdict != Verdict::agree));
  CHECK(found.cure.value().method.level(0).coarse == CoarseOperator::galerkin);
  const Check window = checked(named("inclusion", 32), {.grids = 3});
  CHECK(window.predicted == near(window.bounded.factor, 0.2));
}

TEST_CASE("a diverging sweep is compared too") {
  const Check found = checked(named("poisson", 16), {"gs(omega=2.5)"});
  CHECK(found.mode_error.value() < 1e-9);
  CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
}

TEST_CASE("a periodic system loses one mean for each unknown") {
  const Problem problem =
      assemble({Equation::named("elasticity"), {.intervals = 16, .sides = all_sides(kPeriodic)}});
  CHECK(checked(problem).bounded.factor < 0.5);
}

TEST_CASE("a long transient is reported") {
  const Check found = checked(named("convection-upwind", 64, {{"eps", 1e-5}, {"angle", 135}}));
  CHECK(found.bounded.cycles_to_tolerance.value() > 40);
  CHECK(mentions(found.explanation, "a long transient dominates"));
}

TEST_CASE("the solver's ILU keeps the couplings that wrap around") {
  const Problem torus =
      assemble({Equation::named("poisson"), {.intervals = 16, .sides = all_sides(kPeriodic)}});
  CHECK(checked(torus, {"ilu"}).bounded.factor < 0.08);
}

TEST_CASE("rounding noise is not taken for a factor") {
  const Problem problem = named("poisson", 256);
  CHECK(measure(problem, standard_method(problem)).last_factor == near(0.119, 0.05));
}

}  // namespace modegrid::testing
