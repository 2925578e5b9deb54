// Features crossed with each other.
#include <fmt/format.h>

#include <random>

#include "support.hpp"

namespace modegrid::testing {
namespace {

struct Kind {
  const char* problem;
  /// A solution that the discretisation holds exactly on any mesh.
  const char* exact;
  std::vector<const char*> smoothers;
};

const std::vector<Kind> kKinds{
    {"--operator poisson", "1 + x - 2*y", {"red-black", "ilu", "schwarz"}},
    {"--operator poisson --scheme q1", "1 + x*y", {"four-colour", "ilu", "chebyshev"}},
    {"--pde '-u_xx - u_yy + u' --scheme q2", "x^2*y", {"gs", "ilu", "schwarz"}},
    {"--operator elasticity-q1", "u=x + 2*y; v=3*x", {"four-colour", "ilu", "gs"}},
    {"--operator stokes-mac", "u=x + y; v=x - y; p=0", {"vanka", "braess-sarazin"}},
    {"--operator stokes-q2q1", "u=y^2; v=x^2; p=x", {"vanka"}},
    {"--operator curl-curl --set kappa=1", "u=1; v=2", {"schwarz", "hiptmair"}},
    {"--pde '-u_xx - u_yy + 30i*u'", "(1 + 2i)*x + y", {"red-black", "ilu"}},
    {"--pde '-u_xx - u_yy + 30i*u' --scheme q1", "1i*x*y", {"jacobi(omega=0.8)", "ilu"}},
    {"--operator poisson", "x + 1i*y", {"red-black", "gs"}}};

}  // namespace

TEST_CASE("every kind of operator takes any mix of masks, stretching, cycles and precisions") {
  std::mt19937 random(21);
  const auto any = [&](const std::vector<const char*>& options) {
    return std::string(options[random() % options.size()]);
  };
  for (std::size_t trial = 0; trial < 12 * kKinds.size(); ++trial) {
    const Kind& kind = kKinds[trial % kKinds.size()];
    std::string line = fmt::format("solve {} --exact '{}' --tol 1e-11", kind.problem, kind.exact);
    for (const std::string& option :
         {any({"--n 16", "--n 12x20", "--n 13"}),
          any({"", "--mask '(x - 0.45)^2 + (y - 0.5)^2 < 0.04'"}),
          any({"", "--nodes 'x=t + 0.05*sin(2*pi*t)'", "--nodes 'y=t*(2 + t)/3'"}),
          any({"", "--boundary east=neumann"}), any({"", "--fmg"}), any({"", "--mixed-precision"})})
      line += " " + option;
    if (random() % 3 > 0) {
      line += fmt::format(" --smoother '{}' --pre 2 --post 2", any(kind.smoothers));
      line += " --cycle " + any({"V", "W", "F"});
      line += " --krylov " + any({"gmres", "bicgstab"});
    }
    CAPTURE(line);
    const analysis::Outcome outcome = run(line);
    CHECK(outcome.succeeded);
    CHECK(std::stod(text(outcome, "max_error")) < 1e-7);
    CHECK(std::stoi(text(outcome, "iterations")) < 60);
  }
}

TEST_CASE("on a stretched mesh the errors fall at the schemes' orders") {
  const auto ratio = [](const std::string& options) {
    const auto error = [&](int n) {
      return number(
          fmt::format("solve --n {} --tol 1e-11 --nodes 'x=t + 0.1*sin(2*pi*t)' {}", n, options),
          "max_error");
    };
    return error(12) / error(24);
  };
  const std::string flow = " --exact 'u=sin(pi*x)*cos(pi*y); v=-cos(pi*x)*sin(pi*y); p=x*y'";
  CHECK(ratio("--operator stokes-mac --boundary east=neumann" + flow) > 3.2);
  CHECK(ratio("--operator stokes-q2q1" + flow) > 7.5);
  CHECK(
      ratio(
          "--diffusion '1 + x' --scheme q2 --exact 'exp(x)*sin(3*y)' --boundary 'east=robin(2)'") >
      7.5);
  CHECK(ratio("--pde '-u_xx - u_yy + 5i*u' --exact 'exp(1i*x)*sin(3*y)' --boundary east=neumann") >
        3.6);
}

TEST_CASE("masked cells of an array hold all that they touch") {
  std::vector<double> solid(100);
  for (const int cell : {44, 45, 54, 55}) solid[cell] = 1;
  for (const Equation& equation : {Equation::named("stokes-mac"), Equation::named("elasticity-q1"),
                                   Equation::named("poisson").by(Scheme::q2)}) {
    const auto solution = [&](const std::variant<Formula, GridArray>& mask) {
      return solve(assemble(
                       {equation, {.intervals = 10, .mask = mask}, {.rhs_by_field = {{"u", "y"}}}}))
          .u;
    };
    CHECK(relative_gap(solution(GridArray({10, 10}, solid)),
                       solution(Formula("max(abs(x - 0.5), abs(y - 0.5)) < 0.101"))) < 1e-12);
  }
}

TEST_CASE("full multigrid saves cycles on cells") {
  const std::string line =
      "solve --operator poisson --scheme q2 --n 32 --rhs 1 --smoother gs --tol 1e-4";
  CHECK(number(line + " --fmg", "iterations") < number(line, "iterations"));
}

TEST_CASE("ilu on a system is predicted as it runs") {
  for (const char* name : {"elasticity-q1", "elasticity"}) {
    const Problem problem = named(name, 16);
    const Check found = check(problem, standard_method(problem, "ilu"));
    CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
    CHECK(solve(problem, {{standard_method(problem, "ilu")}}).result.converged());
  }
}

TEST_CASE("the automatic method for Q1 can be checked") {
  const Problem problem = assemble({Equation::named("poisson").by(Scheme::q1), {.intervals = 32}});
  const Method method = automatic_plan(problem).method.value();
  const Check found = check(problem, method);
  CHECK(found.periodic.value().factor == near(found.predicted, 0.01));
  CHECK(found.predicted ==
        near(predict(typed("[-1 -1 -1; -1 8 -1; -1 -1 -1]", 32), method).rho, 1e-8));
}

TEST_CASE("tune ranks methods on cells") {
  const std::vector<TimedPlan> plans = tune(named("curl-curl", 16));
  REQUIRE(plans.size() > 2);
  CHECK(std::ranges::is_sorted(plans, {}, &TimedPlan::seconds_per_digit));
  CHECK(solve(named("curl-curl", 16), {plans[0].plan}).result.converged());
}

TEST_CASE("what does not combine is named") {
  for (const auto& [line, words] : std::vector<std::pair<std::string, std::string>>{
           {"solve --operator stokes-mac --keep-boundary", "kept boundaries"},
           {"solve --operator poisson --scheme q2 --anchor outer", "outer anchor"},
           {"solve --stencil '{[-1 2 -1]/hx^2, 1; 1, [-1 2 -1]/hx^2}' --fields 'u=0; v=0.5' "
            "--nodes x=t^2",
            "stretched axis"},
           {"solve --pde '-u_xx + 1i*u^3'", "linear"},
           {"solve --pde '-u_xx + u^3' --smoother patch", "cells"},
           {"solve --operator stokes-mac --smoother iblu", "iblu"},
           {"solve --operator poisson --scheme q2 --smoother gs --prolong operator",
            "operator-dependent"},
           {"solve --operator poisson --scheme q2 --smoother gs --coarse schur",
            "coarse operator"}}) {
    const std::string message = error_of(line);
    const std::string command = line;
    CHECK_MESSAGE(mentions(message, words), command, ": ", message);
  }
  const analysis::Outcome idle =
      run("solve --operator poisson --scheme q2 --n 8 --smoother gs --mixed-precision");
  CHECK(mentions(idle.warnings.at(0), "mixed precision has no effect"));
}

}  // namespace modegrid::testing
