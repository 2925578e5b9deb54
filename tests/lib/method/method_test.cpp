#include "modegrid/method/fitting.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("smoothers and methods compare by what they do") {
  CHECK(parse_smoother("symmetric-gs") == parse_smoother("gs(+x+y), gs(order=-x)"));
  CHECK(parse_smoother("jacobi(omega=w)", {2, {{"w", 0.8}}}) !=
        parse_smoother("jacobi(omega=w)", {2, {{"w", 0.3}}}));
  CHECK(parse_smoother("damped(gs, omega=0.5)") != parse_smoother("damped(jacobi, omega=0.5)"));
  const Method one = Method::with(parse_smoother("gs"));
  Method two = one;
  two.levels.push_back(one.levels[0]);
  CHECK(one == two);
  two.levels[1].post = 2;
  CHECK(one != two);
}

TEST_CASE("a smoother's text holds the values of its parameters") {
  const SmootherContext context{2, {{"w", -0.25}, {"x", 0.5}, {"h", 0.125}}, 64};
  CHECK(self_contained_text(parse_smoother("zebra(axis=x, omega=x - w)", context)) ==
        "zebra(axis=x, omega=0.5 - (-0.25))");
  CHECK(self_contained_text(parse_smoother("splitting(m=[0 x 0]/h^2)", context)) ==
        "splitting(m=[0 0.5 0]/h^2)");
  Smoother changed = parse_smoother("jacobi");
  std::get<Relaxation>(changed.steps[0].rule).omega = 0.5;
  CHECK_ERROR(self_contained_text(changed), "by hand");
  CHECK_ERROR(fitted_to(3, changed), "was read for 2D");
}

TEST_CASE("a smoother is read anew for the operator's dimension") {
  CHECK(fitted_to(3, parse_smoother("red-black")) == parse_smoother("red-black", {.dim = 3}));
  CHECK_ERROR(fitted_to(3, parse_smoother("ilu7")), "needs a 2D operator");
  CHECK_ERROR(parse_smoother("gs", {.dim = 4}), "dimension");
}

TEST_CASE("a method built by hand is checked") {
  const auto with_step = [](const Step& step) { return Method::with({"mine", {step}}); };
  Method method = Method::with(parse_smoother("gs"));
  method.levels[0].pre = -1;
  CHECK_ERROR(fitted_to(2, method), "must not be negative");
  CHECK_ERROR(fitted_to(2, Method{.levels = {}}), "no levels");
  CHECK_ERROR(Method{.levels = {}}.level(0), "no levels");
  CHECK_ERROR(fitted_to(2, with_step({Relaxation{.colour = {{2, 2, 1, 1}, {true}}, .order = {}}})),
              "one entry for each");
  CHECK_ERROR(fitted_to(2, with_step({Relaxation{.colour = {}, .order = {{7}}}})), "axis");
  CHECK_ERROR(fitted_to(2, with_step({Damped{{{Chebyshev{0}}}}})), "degree");
  CHECK_ERROR(fitted_to(2, with_step({IncompleteLu{{{1, 0}}, {{1}, {0}}}})), "before the centre");
  CHECK_ERROR(fitted_to(2, with_step({IncompleteBlockLu{{{1}, {1}}}})), "each axis once");
}

}  // namespace modegrid::testing
