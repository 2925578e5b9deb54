#include <fmt/core.h>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

/// Scales the identity rows and the other rows apart.
StencilField scaled(const StencilField& a, double factor, double fixed_factor) {
  const Index nx = a.grid().size[0];
  const std::vector<Index> fixed = solver::fixed_unknowns(a);
  return {a.grid(), a.offsets(), [&](Index row, std::span<double> block) {
            for (Index i = 0; i < std::ssize(block); ++i)
              block[i] =
                  a.values(row, 0)[i] *
                  (std::ranges::binary_search(fixed, row * nx + i % nx) ? fixed_factor : factor);
          }};
}

double order_of(const std::string& line) {
  return std::log2(number(line + " --tol 1e-11 --n 32", "max_error") /
                   number(line + " --tol 1e-11 --n 64", "max_error"));
}

}  // namespace

TEST_CASE("with no options, iteration counts stay within their bounds") {
  const std::vector<std::pair<std::string, int>> cases{
      {"--operator poisson --n 11", 15},
      {"--operator poisson --n 38x102", 15},
      {"--operator poisson --n 4x201", 15},
      {"--operator poisson --n 2x51", 15},
      {"--operator poisson --n 200", 15},
      {"--operator poisson --n 101 --boundary periodic", 15},
      {"--operator poisson --dim 1 --n 999", 15},
      {"--operator poisson --n 21x34x17", 15},
      {"--operator poisson --dim 3 --n 30 --boundary neumann", 25},
      {"--operator checkerboard --set jump=1e6 --n 150", 25},
      {"--operator inclusion --set jump=1e6 --n 99", 25},
      {"--operator checkerboard --set jump=1e6,patches=4 --dim 3 --n 30", 25},
      {"--diffusion 10^(6*mod(floor(7*y),2)) --n 100", 25},
      {"--operator poisson --n 100 --mask (x-0.4)^2+(y-0.5)^2<0.05", 25},
      {"--diffusion 10^(4*random(floor(x/h),floor(y/h),0)) --n 128 --centering cell", 40},
      {"--operator recirculating --n 128", 15},
      {"--pde -u_xx-13*u_x-1e-4*u_yy --n 129 --rhs 1", 10},
      {"--pde -u_xx+5*u_x-0.05*u_yy --n 33x129", 10},
      {"--operator recirculating --set eps=1e-7 --n 200", 6},
      {"--operator rotated9 --set eps=1e-3,angle=120 --n 128", 25},
      {"--operator helmholtz --set k=20", 25},
      {"--operator elasticity --n 32", 15}};
  for (const auto& pair : cases) {
    const auto outcome = run("solve " + pair.first);
    CHECK_MESSAGE((outcome.succeeded && *outcome.table.rows[0].number("iterations") <= pair.second),
                  pair.first);
  }
}

TEST_CASE("the fused path serves every size, and its method can be given by hand") {
  for (const std::string problem :
       {"--operator poisson --n 97", "--operator poisson --n 130x129",
        "--operator poisson --dim 3 --n 33", "--operator anisotropic --set eps=1e-2 --n 101",
        "--operator poisson --n 512 --rhs 1"}) {
    const auto chosen = run("solve " + problem);
    const std::string method = text(chosen, "method");
    CHECK_MESSAGE(mentions(method, "--mixed-precision"), problem);
    CHECK(*chosen.table.rows[0].number("iterations") <= 7);
    CHECK(number(fmt::format("solve {} {}", problem, method), "relative_residual") ==
          near(*chosen.table.rows[0].number("relative_residual"), 0.01));
  }
}

TEST_CASE("mixed precision gives way where cycles are slow, and admits the rounding level") {
  CHECK(run("solve --operator anisotropic --set eps=0.05 --smoother red-black --mixed-precision")
            .succeeded);
  CHECK(mentions(text(run("solve --operator poisson --tol 1e-18"), "status"), "rounding level"));
}

TEST_CASE("a source that varies is no obstacle on a grid that does not halve") {
  CHECK(run("solve --pde -u_xx-u_yy-sin(x) --n 37 --smoother red-black").succeeded);
}

TEST_CASE("results match a direct solve, at any scale and sign") {
  const analysis::Problem shape({{"operator", "checkerboard"},
                                 {"set", "jump=100"},
                                 {"n", "30x41"},
                                 {"mask", "(x >= 0.5)*(y >= 0.5)"}});
  const StencilField& a = shape.matrix().matrix;
  const std::vector<double> b = random_vector(a.grid().unknowns(), 1);
  const auto iterations = [&](double factor, double fixed_factor, double rhs_factor) {
    const StencilField matrix = scaled(a, factor, fixed_factor);
    std::vector<double> f(b.size());
    solver::add(rhs_factor, b, f);
    for (const Index i : solver::fixed_unknowns(a)) f[i] *= fixed_factor / factor * 1e-4;
    std::vector<double> x(b.size());
    const solver::Result result = BlackBox(matrix).solve(f, x);
    solver::DirectSolver::regularised(matrix).solve_in_place(f);
    CHECK(result.converged());
    CHECK(relative_gap(x, f) < 1e-6);
    return result.iterations;
  };
  const int plain = iterations(1, 1e6, 1);
  CHECK(iterations(-1, 1e6, 1) == plain);
  CHECK(iterations(1e20, 1e26, 1e-20) == plain);
  CHECK(iterations(1e-20, 1e20, 1e20) == plain);
}

TEST_CASE("schemes and boundary conditions have their orders") {
  for (const std::string rest : {"", " --centering cell"}) {
    CHECK(order_of(
              "solve --diffusion 1+x*y --exact sin(x+2*y) --boundary west=neumann,north=robin(2)" +
              rest) == near(2, 0.05));
    CHECK(order_of("solve --pde -u_xx-u_yy+u_x --exact cos(2*pi*x)*exp(y) --boundary "
                   "x=periodic,y=neumann" +
                   rest) == near(2, 0.05));
  }
  const std::string flow = "solve --pde -0.1*(u_xx+u_yy)+cos(y)*u_x+x*u_y+u --exact exp(x*y)";
  CHECK(order_of(flow + " --scheme compact4") == near(4, 0.05));
  CHECK(order_of(flow + " --scheme upwind") == near(1, 0.1));
  CHECK(order_of(flow + " --defect-correction 2") > 1.8);
  CHECK(order_of("solve --pde -u_xx-u_yy+u^3 --exact sin(3*x*y) --fmg") == near(2, 0.05));
  CHECK(number("solve --pde -0.01*u_xx+u_x --scheme ilin --exact exp(100*(x-1))", "max_error") <
        1e-12);
  for (const std::string at : {"0.5", "0.5+1/128"}) {
    CHECK(
        number(
            "solve --dim 1 --diffusion if(x<s,0.01,1) --exact if(x<s,x,s+0.01*(x-s)) --set s=" + at,
            "max_error") < 1e-12);
  }
}

TEST_CASE("every cycle and accelerator converges") {
  const std::string line = "solve --operator poisson --n 64 --smoother gs ";
  for (const std::string rest :
       {"--cycle W", "--cycle F", "--cycle sawtooth", "--cycle adaptive", "--krylov cg",
        "--krylov bicgstab", "--krylov cgs", "--krylov gmres", "--fmg", "--mrs",
        "--over-correction", "--boundary periodic"}) {
    CHECK_MESSAGE(number(line + rest + " --max-iterations 25", "relative_residual") <= 1e-8, rest);
  }
  const std::string weak =
      "solve --operator poisson --smoother gs --prolong cell-constant --coarse galerkin";
  CHECK(number(weak + " --over-correction", "iterations") < number(weak, "iterations") / 2);
  const std::string corner =
      "measure --operator poisson --n 128 --mask (x>=0.5)*(y>=0.5) --smoother red-black "
      "--asymptotic";
  CHECK(number(corner, "asymptotic_factor") < 0.5);
  CHECK(number(corner + " --local-smoothing 0.5,0.5", "asymptotic_factor") <
        number(corner, "asymptotic_factor"));
}

TEST_CASE("on a linear problem the nonlinear cycle is the linear one") {
  const analysis::Problem plain({{"operator", "poisson"}, {"n", "16"}});
  const analysis::Problem shifted({{"operator", "helmholtz"}, {"set", "shift=30"}, {"n", "16"}});
  analysis::Options options{{"cycle", "W"}, {"smoother", "ilu"}, {"coarsest", "3"}};
  const Method method = plain.method(options);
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
  CHECK(run("solve --pde -u_xx-u_yy-6*exp(u)").succeeded);
  CHECK_FALSE(run("solve --pde -u_xx-u_yy-8*exp(u)").succeeded);
}

TEST_CASE("hard cases end as they should") {
  CHECK(number("solve --operator poisson --rhs 0", "iterations") == 0);
  CHECK(number("solve --stencil '[0 0 0; 0 3 0; 0 0 0]'", "iterations") == 0);
  CHECK(mentions(error_of("solve --operator poisson --boundary periodic --rhs 1+cos(2*pi*x)"),
                 "incompatible: 0.816"));
  CHECK(mentions(error_of("solve --pde -u_xx-u_yy+5*u_x --boundary neumann --rhs 1"),
                 "incompatible"));
  CHECK(mentions(error_of("solve --operator poisson --rhs 1/(x-0.5)"), "not finite in row 32"));
  CHECK(mentions(error_of("solve --operator convection-upwind --krylov cg"), "use bicgstab"));
  for (const std::string problem : {"poisson", "checkerboard", "recirculating"})
    CHECK(
        mentions(text(run("solve --tol 1e-20 --operator " + problem), "status"), "rounding level"));
  CHECK(text(run("solve --operator poisson --smoother jacobi(omega=2)"), "status") == "diverged");
  CHECK(mentions(run("solve --operator hyperbolic").warnings.at(0), "more robust"));

  const analysis::Problem neumann(
      {{"operator", "poisson"}, {"boundary", "neumann"}, {"rhs", "cos(pi*x)"}});
  std::vector<double> x(neumann.grid().unknowns(), 5);
  CHECK(BlackBox(neumann.matrix().matrix).solve(neumann.rhs(), x).converged());
  CHECK(std::abs(std::accumulate(x.begin(), x.end(), 0.0)) / static_cast<double>(x.size()) < 1e-12);
}

}  // namespace modegrid::testing
