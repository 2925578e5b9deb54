#include <array>
#include <cmath>
#include <random>
#include <string>

#include <fmt/format.h>

#include "support.hpp"

namespace modegrid::testing {
namespace {

double error_ratio(const std::string& options, int n, const std::string& key = "max_error") {
  const auto error = [&](int cells) {
    return number(fmt::format("solve --tol 1e-12 --n {} {}", cells, options), key);
  };
  return error(n) / error(2 * n);
}

}  // namespace

TEST_CASE("solves on cells need no method, and few iterations at any n") {
  for (const char* problem :
       {"stokes-mac", "poisson --scheme q4", "stokes-q2q1", "curl-curl", "elasticity-q1"}) {
    for (const char* n : {"2", "3", "17", "22x30", "64"}) {
      const analysis::Outcome outcome = run(fmt::format("solve --operator {} --n {}", problem, n));
      CHECK_MESSAGE((outcome.succeeded && std::stoi(text(outcome, "iterations")) <= 20), problem,
                    " ", n);
    }
    const analysis::Outcome chosen = run(fmt::format("solve --operator {} --n 9", problem));
    CHECK(text(run(fmt::format("solve --operator {} --n 9 {}", problem, text(chosen, "method"))),
               "relative_residual") == text(chosen, "relative_residual"));
  }
}

TEST_CASE("the errors fall at the schemes' orders") {
  const std::string flow = " --exact 'u=sin(x)*cos(2*y); v=exp(x*y); p=x*y^2'";
  // The ratio creeps up to 4: 3.5 from n = 32, 3.7 from 64, and 3.8 from 128.
  CHECK(error_ratio("--operator stokes-mac" + flow, 64) == near(4, 0.1));
  CHECK(error_ratio("--operator stokes-mac" + flow, 32, "pressure_error") > 3.2);
  CHECK(error_ratio("--operator stokes-q2q1" + flow, 8) > 7.5);
  CHECK(error_ratio("--operator elasticity-q1 --boundary east=neumann --exact 'sin(x + y), x*y^2'",
                    16) > 3.3);
  for (const int degree : {1, 2, 3, 4})
    CHECK(error_ratio(
              fmt::format("--pde '-(2 + x)*u_xx - u_yy + u_xy/2 + 3*u_x + u' --scheme q{} --exact "
                          "'sin(3*x)*exp(y)' --boundary 'east=robin(2), north=neumann'",
                          degree),
              6) > 0.8 * std::pow(2, degree + 1));
  CHECK(number("solve --diffusion '1 + x*z' --scheme q3 --n 3 --exact 'x^3*y + z^2' --tol 1e-13",
               "max_error") < 1e-11);
  for (const char* scheme : {"", "--centering cell", "--scheme q1"})
    CHECK(
        error_ratio(
            std::string(
                "--operator helmholtz --set k=5 --boundary absorbing --exact 'exp(3i*x + 4i*y)' ") +
                scheme,
            24) == near(4, 0.15));
}

TEST_CASE("a complex system goes through its files") {
  const analysis::Outcome written = run(fmt::format(
      "solve --operator helmholtz --set k=20 --n 40 --boundary absorbing --rhs 'exp(-200*((x - "
      "0.5)^2 + (y - 0.3)^2))*(1 + 2i)' --write-matrix {} --write-rhs {} --output {}",
      scratch("a.mtx"), scratch("b.npy"), scratch("u.mtx")));
  CHECK(mentions(text(written, "method"), "--complex-shift 0.5"));
  for (const auto& write : written.file_writers) write();
  const std::string again =
      fmt::format("solve --matrix {} --rhs {}", scratch("a.mtx"), scratch("b.npy"));
  CHECK(number(again + " --start " + scratch("u.mtx"), "iterations") == 0);
  // A bare matrix does not say that its outer unknowns lie on the walls, which the transfers use.
  CHECK(number(again, "iterations") <= 2 * std::stod(text(written, "iterations")));
}

TEST_CASE("the shape of the cells and the kind of the sides cost few iterations") {
  std::mt19937 random(3);
  const std::array sides{"dirichlet", "east=neumann", "x=periodic", "north=neumann, west=neumann"};
  for (const char* problem : {"stokes-mac", "stokes-q2q1", "poisson --scheme q3", "curl-curl",
                              "elasticity-q1", "helmholtz --set shift=3i"}) {
    for (int draw = 0; draw < 3; ++draw) {
      const auto width = std::pow(2.0, static_cast<int>(random() % 7) - 3);
      const auto nx = 16 + random() % 16;
      const auto ny = 16 + random() % 16;
      const std::string line =
          fmt::format("solve --operator {} --n {}x{} --domain 0:{},0:1 --boundary '{}'", problem,
                      nx, ny, width, sides[random() % sides.size()]);
      const analysis::Outcome outcome = run(line);
      CHECK_MESSAGE((outcome.succeeded && std::stoi(text(outcome, "iterations")) <= 25), line);
    }
  }
}

TEST_CASE("a flow gets strong patches, and a method that fails gives way to the next") {
  const analysis::Outcome flow =
      run("solve --pde '-0.001*(u_xx + u_yy) + (y - 0.5)*u_x - (x - 0.5)*u_y' --scheme q2 --n 80");
  CHECK((flow.succeeded && flow.warnings.empty()));
  CHECK(mentions(text(flow, "method"), "patch"));
  const std::string locked = "solve --operator elasticity-q1 --set nu=0.49999 --n 64 ";
  const analysis::Outcome moved = run(locked);
  CHECK(moved.succeeded);
  CHECK(mentions(moved.warnings.at(0), "moving to a more robust method"));
  CHECK(run(locked + text(moved, "method")).succeeded);
}

TEST_CASE("a penalty does not make the other rows look converged") {
  for (const char* problem :
       {"poisson --scheme q2", "poisson --scheme q5", "helmholtz --set shift=2i"}) {
    const analysis::Outcome outcome = run(fmt::format(
        "solve --operator {} --n 24 --boundary 'robin(1e12)' --exact '1 + x*x - x*y'", problem));
    CHECK_MESSAGE((outcome.succeeded && std::stod(text(outcome, "max_error")) < 1e-6), problem);
  }
}

TEST_CASE("flow leaves a staggered grid through an open side") {
  const std::string open =
      "--operator stokes-mac --boundary 'east=neumann, south=neumann' --exact 'u=sin(x)*cos(2*y); "
      "v=exp(x*y); p=x*y^2'";
  CHECK(error_ratio(open, 32) == near(4, 0.05));
  CHECK(error_ratio(open, 32, "pressure_error") > 2.8);
  CHECK(run("solve --operator stokes-mac --boundary 'west=dirichlet(1, 0), east=neumann'")
            .warnings.empty());
}

}  // namespace modegrid::testing
