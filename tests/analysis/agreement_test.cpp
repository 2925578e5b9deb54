#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/runs/experiments.hpp"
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
      CHECK_MESSAGE(analysis::mode_error(a, smoother, dim == 3 ? 36 : 100) < 1e-8, entry.name,
                    " in ", dim, "D");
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
    CHECK_MESSAGE(analysis::mode_error(a, parse_smoother(text), 100) < 1e-8, text);
  }
}

TEST_CASE("the periodic run matches the prediction within 1%") {
  for (const std::string rest :
       {"--stencil '[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]'",
        "--operator poisson --smoother jacobi(omega=0.8) --pre 0",
        "--operator poisson --restrict half-weighting --post 0",
        "--operator poisson --restrict injection --residual-scale 0.5",
        "--operator rotated7 --smoother four-color --restrict seven-point --prolong seven-point",
        "--operator anisotropic --smoother zebra(axis=y)",
        "--operator anisotropic --coarsening y;y;full --levels 4 --cycle F",
        "--operator poisson --levels 3 --cycle W --prolong cubic",
        "--operator poisson --coarsening 3 --smoother chebyshev(degree=3)",
        "--operator poisson --coarsening 4 --coarse galerkin",
        "--operator poisson --prolong cell-linear --correction-scale 0.9",
        "--operator poisson --smoother block-jacobi(omega=0.8) --post-smoother red-black",
        "--operator stripes", "--operator periodic-inclusion --prolong operator",
        "--operator elasticity --smoother four-color(unknowns=decoupled)",
        "--operator biharmonic-system --smoother jacobi(omega=0.8)",
        "--operator hyperbolic --smoother 'multistage(stages=[0.07, 0.19, 0.42], cfl=0.7)'",
        "--operator convection-upwind --method schur",
        "--operator convection-upwind --prolong operator"}) {
    INFO(rest);
    const io::Row row = run("check --n 32 " + rest).table.rows[0];
    CHECK(*row.number("measured_periodic") == near(*row.number("predicted"), 0.01));
  }
  for (const std::string rest :
       {"", "--smoother plane-zebra --coarsening z", "--smoother zebra(axis=z)"})
    CHECK(run("check --operator poisson --dim 3 --n 12 " + rest).succeeded);
  CHECK(run("check --operator poisson --smoother gs").succeeded);
  CHECK(
      mentions(text(run("check --operator convection-upwind --set eps=1e-6,angle=0 --smoother gs"),
                    "verdict"),
               "agree, as a bound only"));
}

TEST_CASE("the check fails when it is given a wrong prediction") {
  const io::Row row =
      run("check --operator poisson --n 32 --smoother jacobi(omega=0.8)").table.rows[0];
  analysis::Evidence evidence{.predicted = *row.number("predicted"),
                              .periodic = row.number("measured_periodic"),
                              .dirichlet = *row.number("measured_dirichlet")};
  CHECK(analysis::judge(evidence).agrees);
  evidence.predicted =
      number("predict --operator poisson --n 32 --smoother jacobi(omega=0.78)", "rho");
  CHECK(mentions(analysis::judge(evidence).words, "disagree: the periodic run"));
  evidence.periodic.reset();
  evidence.predicted /= 2;
  CHECK(mentions(analysis::judge(evidence).words, "clearly slower"));
}

TEST_CASE("an exact Schur elimination converges as Reusken's rho says") {
  const std::string problem = " --operator convection-upwind --set eps=0.05,h=1/16 --method schur";
  const io::Row row = run("predict --n 16" + problem).table.rows[0];
  CHECK(number("check --n 32 --pre 30 --post 30 --correction-scale " +
                   io::to_text(*row.find("shift"), true) + problem,
               "measured_periodic") == near(*row.number("rho"), 0.01));
}

TEST_CASE("scaling before and after the coarse solve is the same") {
  const std::string line = "measure --operator poisson --n 32 --cycles 4 --smoother gs ";
  CHECK(number(line + "--residual-scale 1.1", "mean_factor") ==
        near(number(line + "--correction-scale 1.1", "mean_factor"), 1e-10));
  CHECK(number(line + "--residual-scale 1.1", "mean_factor") !=
        near(number(line, "mean_factor"), 1e-3));
}

TEST_CASE("linear interpolation fails on jumps, and the map finds the bad place") {
  CHECK(number("predict --operator stripes --smoother alternating-zebra", "rho") > 0.9);
  CHECK(number("predict --operator stripes --smoother alternating-zebra --prolong operator",
               "rho") < 0.3);
  CHECK(mentions(
      text(run("smoothing --pde '-u_xx - (0.001 + (x - 0.25)^2 + (y - 0.75)^2)*u_yy' --n 16"),
           "worst_position"),
      "(0.25, 0.75)"));
}

TEST_CASE("optimize finds known optima") {
  const io::Row jacobi =
      run("optimize --operator anisotropic --set eps=0.1 --smoother jacobi(omega=w) --vary w=0:1.5")
          .table.rows[0];
  CHECK(*jacobi.number("w") == near(2.2 / 2.3, 1e-5));
  CHECK(*jacobi.number("rho") == near(2.1 / 2.3, 1e-5));
  const auto steps =
      run("optimize --operator poisson --n 32 --smoother "
          "jacobi(omega=a),jacobi(omega=b),jacobi(omega=c) --vary a=0:2 --vary b=0:2 --vary c=0:2");
  const double chebyshev =
      number("smoothing --operator poisson --n 32 --smoother chebyshev(degree=3)", "rho");
  CHECK(*steps.table.rows[0].number("rho") == near(chebyshev, 1e-3));
  CHECK(number("smoothing --operator poisson --n 32 --smoother " + text(steps, "smoother"),
               "rho") == near(chebyshev, 1e-3));
  const std::string flow =
      " --operator convection-upwind --set eps=0 --n 16 --worst angle=15,30,45 --smoother ";
  CHECK(number("optimize" + flow +
                   "multistage(stages=[a,b,c],cfl=v) --vary a=0:0.3 --vary b=0:0.5 --vary c=0:1 "
                   "--vary v=0.5:3",
               "rho") <=
        number("smoothing" + flow + "multistage(stages=[0.07,0.19,0.42],cfl=2)", "rho"));
}

TEST_CASE("tune saves a method that solve can use") {
  const std::string file = scratch("tuned.toml");
  const auto tuned = run("tune --operator anisotropic --n 32 --output " + file);
  tuned.file_writers.at(0)();
  CHECK(number("solve --operator anisotropic --n 32 --method @" + file, "mean_factor") ==
        near(*tuned.table.rows[0].number("measured"), 1e-9));
  CHECK(mentions(
      error_of("solve --operator poisson --method @" + scratch_file("new.toml", "version = 2")),
      "format version 2"));
  CHECK(run("solve --operator poisson --method @" +
            scratch_file("v1.toml", "version = 1\nsmoother = 'gs'\npre = 2\nfmg = true"))
            .succeeded);
}

TEST_CASE("reusing settled factors does not count as a disagreement") {
  CHECK(run("check --operator poisson --smoother ilu9(sigma=1,settle=1e-4)").succeeded);
}

}  // namespace modegrid::testing
