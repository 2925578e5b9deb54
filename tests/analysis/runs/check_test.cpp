#include <utility>
#include <vector>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/runs/measurement.hpp"
#include "modegrid/runs/torus.hpp"
#include "modegrid/runs/verdict.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("every smoother of the catalogue does to a Fourier mode what its symbol says") {
  unsigned seed = 0;
  for (const SmootherEntry& entry : smoother_catalogue()) {
    for (int dim = entry.least_dim; dim <= entry.most_dim; ++dim) {
      fourier::Operator a(random_stencil(dim, ++seed, dim == 3 ? 6 : 1.6));
      a.h = 0.1;
      const Smoother smoother =
          parse_smoother(entry.example.empty() ? entry.name : entry.example, {.dim = dim});
      CHECK_MESSAGE(analysis::mode_error(
                        a, smoother, Grid::torus(12, dim > 1 ? 12 : 0, dim > 2 ? 12 : 0)) < 1e-8,
                    entry.name, " in ", dim, "D");
    }
  }
  fourier::Operator a(random_stencil(2, 99, 1.6));
  a.dissipation = 0.3 * random_stencil(2, 98, 1);
  for (const char* text :
       {"gs(order=-y+x, omega=1.2)", "ilu5(sigma=0.5, order=+y-x)", "ilu7(sigma=1, order=-x+y)",
        "iblu(order=-y+x)", "chebyshev(degree=4, kind=4)", "red-black(within=gs)",
        "zebra(axis=y, first=odd, omega=0.9)", "block-red-black(size=3x2)",
        "multistage(stages=[1/4, 1/6, 3/8, 1/2], cfl=0.3, freeze=2)",
        "gs-jacobi(direction=-y, omega=0.8)"}) {
    CHECK_MESSAGE(analysis::mode_error(a, parse_smoother(text), Grid::torus(12, 12)) < 1e-8, text);
  }
}

TEST_CASE("the periodic run matches the prediction within 1%") {
  const Problem poisson = named("poisson", 32);
  const Problem anisotropic = named("anisotropic", 32);
  const Problem upwind = named("convection-upwind", 32);
  const auto compare = [](const Problem& problem, const Method& method) {
    INFO(to_string({method}));
    const Check found = check(problem, method);
    CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
  };
  const std::vector<std::pair<Problem, Changes>> cases{
      {typed("[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]", 32), {}},
      {poisson, {"jacobi(omega=0.8)", 0}},
      {poisson, {.post = 0, .restriction = Restriction::half_weighting}},
      {poisson, {.restriction = Restriction::injection, .residual_scale = 0.5}},
      {named("rotated7", 32),
       {.smoother = "four-color",
        .restriction = Restriction::seven_point,
        .prolongation = Prolongation::seven_point}},
      {anisotropic, {"zebra(axis=y)"}},
      {poisson, {.cycle = Cycle::w, .grids = 3, .prolongation = Prolongation::cubic}},
      {poisson, {.smoother = "chebyshev(degree=3)", .coarsening = {3, 3, 1, 1}}},
      {poisson, {.coarse = CoarseOperator::galerkin, .coarsening = {4, 4, 1, 1}}},
      {poisson,
       {.restriction = Restriction::cell_linear,
        .prolongation = Prolongation::cell_linear,
        .correction_scale = 0.9}},
      {upwind, {.coarse = CoarseOperator::rescale}},
      {named("stripes", 32), {}},
      {named("periodic-inclusion", 32), {.prolongation = Prolongation::operator_dependent}},
      {named("elasticity", 32), {"four-color(unknowns=decoupled)"}},
      {named("biharmonic-system", 32), {"jacobi(omega=0.8)"}},
      {named("hyperbolic", 32), {"multistage(stages=[0.07, 0.19, 0.42], cfl=0.7)"}},
      {upwind, {.prolongation = Prolongation::operator_dependent}},
      {named("poisson", {12, 12, 12}), {}},
      {named("poisson", {12, 12, 12}), {.smoother = "plane-zebra", .coarsening = {1, 1, 2, 1}}},
      {named("poisson", {12, 12, 12}), {"zebra(axis=z)"}}};
  for (const auto& [problem, changes] : cases) compare(problem, method_for(problem, changes));
  compare(upwind, schur_method(upwind));

  Method two_smoothers = standard_method(poisson, "block-jacobi(omega=0.8)");
  two_smoothers.levels[0].post_smoother = poisson.smoother("red-black");
  compare(poisson, two_smoothers);
  Method semi =
      method_for(anisotropic, {.cycle = Cycle::f, .grids = 4, .coarsening = {1, 2, 1, 1}});
  semi.levels.resize(3, semi.levels[0]);
  semi.levels[2].coarsening = {2, 2, 1, 1};
  compare(anisotropic, semi);
}

TEST_CASE("ordered sweeps are checked too") {
  const Problem poisson = named("poisson", 64);
  CHECK(check(poisson, standard_method(poisson, "gs")).verdict == Verdict::agree);
  CHECK(check(poisson, standard_method(poisson, "ilu9(sigma=1, settle=1e-4)")).verdict ==
        Verdict::agree);
}

TEST_CASE("the check fails when it is given a wrong prediction") {
  const Problem poisson = named("poisson", 32);
  Check found = check(poisson, standard_method(poisson, "jacobi(omega=0.8)"));
  CHECK(found.verdict == Verdict::agree);
  found.predicted = predict(poisson, standard_method(poisson, "jacobi(omega=0.78)")).rho;
  analysis::judge(found);
  CHECK(mentions(found.explanation, "disagree: the periodic run"));
}

TEST_CASE("an exact Schur elimination converges as Reusken's rho says") {
  const Bindings parameters{{"eps", 0.05}, {"h", "1/16"}};
  Method method = schur_method(named("poisson", 16));
  const Prediction::Schur schur =
      predict(named("convection-upwind", 16, parameters), method).schur.value();
  method.levels[0].pre = method.levels[0].post = 30;
  method.levels[0].correction_scale = schur.shift;
  CHECK(check(named("convection-upwind", 32, parameters), method).periodic.value().factor ==
        near(schur.rho, 0.01));
}

}  // namespace modegrid::testing
