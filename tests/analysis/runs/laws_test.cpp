// What must hold for any input: units and spelling do not matter, and b = A x is solved.
#include <cmath>
#include <random>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "random_systems.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

struct Solved {
  solver::Result result;
  double residual;
};

Solved solved_for_random_x(const SparseRows& a, const std::optional<Grid>& grid) {
  std::vector<double> b = product(a, random_vector(a.size(), 7));
  std::vector<double> x(b.size());
  const solver::Result result = LinearSolver(problem_of(a, grid)).solve(b, x);
  const double size = solver::norm(b);
  solver::add(-1, product(a, x), b);
  return {result, size > 0 ? solver::norm(b) / size : 0};
}

/// Stokes with its viscosity, the pressure's unit, and that of the continuity equation.
std::string stokes_in_units(double nu, double pressure, double continuity) {
  return fmt::format(
      "predict --stencil 'L={0}*[0 -1 0;-1 4 -1;0 -1 0]/h^2; {{L,0,{1}*[-1 1 0]/h; "
      "0,L,{1}*[0;1;-1]/h; "
      "{2}*[0 1 -1]/h,{2}*[-1;1;0]/h,0}}' --fields 'u=0,0.5; v=0.5,0; p=0.5,0.5' --n 16 --shift "
      "0.5 --smoother vanka",
      nu, pressure, continuity);
}

}  // namespace

TEST_CASE("of 400 hard scalar systems 95% are solved, and the rest say so") {
  for (const bool has_grid : {true, false}) {
    int solved = 0;
    const int count = has_grid ? 400 : 100;
    for (int seed = 0; seed < count; ++seed) {
      const Grid grid = random_shape(seed);
      const SparseRows a = random_system(grid, random_hardships(seed), seed);
      INFO("seed ", seed, " on ", grid.shape(), has_grid ? "" : ", shuffled");
      const Solved found =
          has_grid ? solved_for_random_x(a, grid) : solved_for_random_x(shuffled(a, seed), {});
      if (found.result.converged()) CHECK(found.residual < 2e-8);
      solved += found.result.converged() ? 1 : 0;
    }
    MESSAGE(solved, " of ", count);
    CHECK(100 * solved >= 95 * count);
  }
}

TEST_CASE("scaling or negating rows leaves a solve's outcome as it is") {
  for (unsigned seed = 0; seed < 30; ++seed) {
    const Grid grid = random_shape(seed);
    Hardships hardships = random_hardships(seed);
    hardships.contrast = std::min(hardships.contrast, 2.0);
    hardships.flow = std::min(hardships.flow, 1.0);
    for (const double decades : {0, 4, 20}) {
      hardships.row_scales = decades;
      hardships.negates_rows = decades > 0;
      INFO("seed ", seed, " with ", decades, " decades");
      CHECK(solved_for_random_x(random_system(grid, hardships, seed), grid).result.converged());
    }
  }
}

TEST_CASE("no factor depends on the units of a field or an equation") {
  std::mt19937 random(3);
  const auto unit = [&] { return std::pow(10, static_cast<double>(random() % 41) - 20); };
  const double stokes = number(stokes_in_units(1, 1, 1), "rho");
  for (int trial = 0; trial < 4; ++trial) {
    const std::array units{unit(), unit(), unit()};
    CHECK(number(stokes_in_units(units[0], units[1], units[2]), "rho") == near(stokes, 1e-6));
    for (const char* command : {"smoothing", "predict"}) {
      for (const char* smoother : {"gs", "red-black", "jacobi", "line-gs", "ilu"}) {
        const auto rho = [&](double field, double equation) {
          return number(fmt::format("{0} --stencil 'L=[0 -1 0;-1 4 -1;0 -1 0]/h^2; {{L, -300*{1}; "
                                    "300*{2}, L*{1}*{2}}}' --n 16 --smoother {3}",
                                    command, field, equation, smoother),
                        "rho");
        };
        INFO(command, " ", smoother, " in ", units[0], " and ", units[1]);
        CHECK(rho(units[0], units[1]) == near(rho(1, 1), 1e-6));
      }
    }
  }
}

TEST_CASE("spelling does not matter") {
  const std::string waves = " --smoother 'jacobi(omega=0.8)' --levels 1 --n 16";
  CHECK(number("predict --pde '-u_xx-u_yy-(1-s*1i)*9*u' --set s=0" + waves, "rho") ==
        near(number("predict --pde '-u_xx-u_yy-9*u'" + waves, "rho"), 1e-9));

  const std::string stokes =
      "predict --operator stokes-mac --n 32 --shift 0.5 --walls x --smoother ";
  CHECK(number(stokes + "'correction(c={1,0;0,1;0,0},smoother=jacobi,omega=0.8), "
                        "approximate-inverse(b={0,0,0;0,0,0;0,0,-0.25*h/h})'",
               "rho") == near(number(stokes + "uzawa", "rho"), 1e-6));

  for (const std::string problem :
       {"--diffusion '1 + 1000*(x > y)' --n 60 --mask '(x - 0.5)^2 + (y - 0.5)^2 < 0.04'",
        "--operator recirculating --n 48",
        "--diffusion '10^(8*(sin(9*x)*sin(7*y) > 0.5))' --n 50 --exact x",
        "--operator poisson --dim 3 --n 20 --boundary neumann"}) {
    const auto automatic = run("solve " + problem);
    const auto pasted = run("solve " + problem + " " + text(automatic, "method"));
    for (const char* key : {"iterations", "relative_residual"})
      CHECK(text(pasted, key) == text(automatic, key));
  }
}

TEST_CASE("an option that has no effect is named") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"smoothing --operator poisson --smoother 'chebyshev(kind=4, lower=1)'",
       "'lower' has no effect"},
      {"solve --operator convection-upwind --n 16 --defect-correction 2",
       "defect correction has no effect"},
      {"solve --pde '-u_xx - u_yy + u^3' --n 16 --mixed-precision",
       "mixed precision has no effect"},
      {"solve --operator poisson --n 16 --fmg --start x", "the start has no effect"},
      {"predict --operator stokes-mac --n 8 --smoother "
       "'approximate-inverse(b={0,0,0;0,0,0;0,0,-0.25})'",
       "does not mention h"}};
  for (const auto& pair : cases)
    CHECK_MESSAGE(
        mentions(fmt::format("{}", fmt::join(run(pair.first).warnings, "; ")), pair.second),
        pair.first);
}

TEST_CASE("factors and verdicts at the edges") {
  CHECK(
      number(
          "optimize --operator poisson --coarsening 3 --smoother 'jacobi(omega=w)' --vary w=0:1.5",
          "rho") == near(7.0 / 9, 1e-4));
  CHECK(text(run("check --operator helmholtz --set k=9.5 --n 32"), "verdict").starts_with("agree"));
  CHECK_FALSE(mentions(
      text(run("check --operator biharmonic-system --n 32 --boundary periodic"), "verdict"),
      "with boundaries"));
  CHECK(mentions(error_of("check --operator poisson --n 900000"), "limit"));
  CHECK(mentions(error_of("predict --operator poisson --levels 6 --prolong operator"), "512"));
}

TEST_CASE("masks, steep terms and a nonlinear equation without data converge") {
  for (const char* line :
       {"--operator poisson --n 24 --smoother red-black --mask 'x > 0.7' --fmg",
        "--pde '-u_xx - u_yy + 100*sinh(u)' --n 32 --boundary 'west=dirichlet(40)'",
        "--pde '-u_xx - u_yy + u^3' --n 16"}) {
    const auto outcome = run(std::string("solve ") + line);
    CHECK_MESSAGE((outcome.succeeded && text(outcome, "iterations") != "0"), line);
  }
}

}  // namespace modegrid::testing
