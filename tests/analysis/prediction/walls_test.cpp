#include "support.hpp"

#include <string>
#include <utility>

namespace modegrid::testing {

namespace {

Problem strip_of(const std::string& name, const Side& low, const Side& high, int axis = 1) {
  ProblemSpec spec{Equation::named(name), {.intervals = 16, .sides = all_sides(kPeriodic)}};
  spec.domain.sides[axis] = {low, high};
  return assemble(spec);
}

}  // namespace

TEST_CASE("a run that is periodic along a strip confirms it, for every kind of side and smoother") {
  const Side robin{.kind = Side::Kind::robin, .alpha = 3};
  int turn = 0;
  for (const char* smoother :
       {"jacobi(omega=0.8)", "gs", "red-black", "zebra(axis=x)", "line-gs(axis=y)", "ilu",
        "ilu7(sigma=0.5)", "iblu", "chebyshev", "block-red-black", "kaczmarz"}) {
    for (const auto& [low, high] :
         {std::pair(Side{}, Side{}), std::pair(Side{}, kNeumann), std::pair(robin, kNeumann)}) {
      const int axis = ++turn % 2;
      const Problem problem = strip_of(turn % 4 < 2 ? "poisson" : "compact4", low, high, axis);
      const Method method = standard_method(problem, smoother);
      INFO(std::string(smoother), " in case ", turn);
      CHECK(predict_strip(problem, method, axis).rho ==
            near(check(problem, method).bounded.factor, 0.01));
    }
  }
}

TEST_CASE("a strip shows what the infinite grid cannot") {
  const Problem problem = named("biharmonic", 32);
  const Method method = standard_method(problem, "gs");
  CHECK(predict_strip(problem, method, 0).rho > 1.05 * predict(problem, method).rho);
}

TEST_CASE("what a strip cannot take is refused with its reason") {
  const Problem masked =
      assemble({Equation::named("poisson"), {.intervals = 16, .mask = "x > 0.7"}});
  CHECK_ERROR(predict_strip(masked, standard_method(masked), 0), "identity rows");
  const Problem ring = strip_of("poisson", {}, {});
  CHECK_ERROR(predict_strip(ring, standard_method(ring), 0), "periodic, so it has no walls");
  CHECK_ERROR(predict_strip(ring, standard_method(ring), 2), "no walls across axis 3");
  const Check found = check(masked, standard_method(masked));
  CHECK((!found.predicted_bounded && mentions(found.why_not_predicted_bounded, "identity rows")));
}

TEST_CASE("a long analysis reports its progress, and stops when it is asked to") {
  const Problem problem = named("poisson", 32);
  const Method method = standard_method(problem, "gs");
  const Progress stop = [](const std::string&) { return false; };
  CHECK_THROWS_AS(predict_strip(problem, method, 0, {}, stop), Interrupted);
  CHECK_THROWS_AS(check(problem, method, {}, stop), Interrupted);
}

}  // namespace modegrid::testing
