#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

double rho(const std::string& options) {
  return number("predict --n 16 --shift 0.5 " + options, "rho");
}

const std::string kTypedStokes =
    "--stencil 'L = [0 -1 0; -1 4 -1; 0 -1 0]/h^2; {L, 0, [-1 1 0]/h; 0, L, [0; 1; -1]/h; [0 1 "
    "-1]/h, [-1; 1; 0]/h, 0}' --fields 'u=0,0.5; v=0.5,0; p=0.5,0.5'";

}  // namespace

TEST_CASE("the reference values of operators on cells hold to 2e-6") {
  std::istringstream lines(io::read_text(MODEGRID_SOURCE_DIR "/tests/data/cells-recomputed.tsv"));
  int count = 0;
  for (std::string value, command; std::getline(lines, value, '\t') && std::getline(lines, command);
       ++count) {
    double found = 0;
    if (mentions(command, "--preconditions")) {
      run(command + " --spectrum " + scratch("z.csv")).file_writers.at(0)();
      std::istringstream spectrum(io::read_text(scratch("z.csv")));
      spectrum.ignore(100, '\n');
      char comma = 0;
      for (double re = 0, im = 0; spectrum >> re >> comma >> im;)
        found = std::max(found, std::hypot(re - 0.5, im));
    } else {
      found = number(command, "rho");
    }
    CHECK_MESSAGE(std::abs(found - std::stod(value)) <= 2e-6, command);
  }
  CHECK(count == 60);
}

TEST_CASE("typed transfers give what the named ones give, under any smoother") {
  for (const char* smoother :
       {"jacobi(omega=0.8)", "gs(order=-y+x)", "red-black(omega=1.1)", "zebra", "line-gs(axis=y)",
        "ilu7", "iblu", "chebyshev(degree=3)", "chebyshev(kind=4)", "kaczmarz", "block-red-black",
        "four-direction-gs-jacobi", "splitting(m=[-1 7 -2])"}) {
    const std::string common = fmt::format(
        "--stencil '[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]' --smoother '{}' --levels 3 "
        "--cycle W ",
        smoother);
    CHECK_MESSAGE(
        rho(common + "--restrict '[1 2 1; 2 4 2; 1 2 1]/16' --prolong '[1 2 1; 2 4 2; 1 2 1]/4'") ==
            near(rho(common), 1e-7),
        smoother);
  }
  CHECK(rho("--operator poisson --coarse '[0 -1 0; -1 4 -1; 0 -1 0]/h^2'") ==
        near(rho("--operator poisson"), 1e-9));
  const std::string quadratic = "--operator poisson --dim 1 --scheme q2 --smoother jacobi ";
  CHECK(rho(quadratic + "--coarsening 1 --prolong '{1; [1 1 0]/2}'") ==
        near(rho(quadratic + "--coarsening q1"), 1e-9));
}

TEST_CASE("the general rule gives the named smoothers") {
  CHECK(rho("--operator convection-upwind --smoother 'correction(c=adjoint, g=1, smoother=gs)'") ==
        near(rho("--operator convection-upwind --smoother kaczmarz"), 1e-8));
  CHECK(rho("--operator poisson --smoother 'approximate-inverse(b=[1]/4, omega=0.8)'") ==
        near(rho("--operator poisson --smoother 'jacobi(omega=0.8)'"), 1e-9));
  CHECK(rho("--operator biharmonic-system --smoother 'splitting(m={4, 0; 0, 4}, omega=0.8)'") ==
        near(rho("--operator biharmonic-system --smoother 'jacobi(omega=0.8, unknowns=decoupled)'"),
             1e-6));
  CHECK(rho("--operator curl-curl --smoother 'jacobi(omega=0.4), correction(c={[0 -1 1]; [1; -1; "
            "0]}, smoother=jacobi(omega=0.8))'") ==
        near(rho("--operator curl-curl --smoother hiptmair"), 1e-7));
}

TEST_CASE("complex incomplete factors tend to the real ones") {
  for (const char* smoother : {"ilu", "ilu5(order=+y-x)", "ilu7(sigma=0.5, order=-y+x)", "ilu9"}) {
    const auto with = [&](const char* part) {
      return fmt::format(
          "--stencil '[-0.2 -0.9 -0.1; -1.4 4.6{} -0.5; -0.3 -1 0]' --smoother '{}' --levels 3",
          part, smoother);
    };
    CHECK_MESSAGE(rho(with("+1e-12i")) == near(rho(with("")), 1e-7), smoother);
  }
}

TEST_CASE("ordered patches on a coarse period give what they give on a fine one") {
  // A stated period only enlarges the blocks, whose inverses then split into harmonics.
  const std::string method =
      "--stencil '[-1 -2 0; -2 11 -3; 0 -2 -1]' --smoother 'schwarz(order=+x-y)'";
  CHECK(rho(method + " --period 8") == near(rho(method), 1e-9));
}

TEST_CASE("a typed system and an element file equal their catalogue entries") {
  CHECK(rho(kTypedStokes) == near(rho("--operator stokes-mac"), 1e-9));
  const double bilinear = rho("--operator poisson --scheme q1 --smoother gs");
  for (const char* text : {"0 0 4 -1 -1 -2\n1 0 -1 4 -2 -1\n0 1 -1 -2 4 -1\n1 1 -2 -1 -1 4\n",
                           "\xef\xbb\xbf# "
                           "counter-clockwise\r\n-1;-1;0,4;-0,1;-0,2;-0,1\r\n1;-1;-0,1;0,4;-0,1;-0,"
                           "2\r\n1;1;-0,2;-0,1;0,4;-0,1\r\n-1;1;-0,1;-0,2;-0,1;0,4",
                           "2/3, -1/6, -1/6, -1/3\n-1/6, 2/3, -1/3, -1/6\n-1/6, -1/3, 2/3, "
                           "-1/6\n-1/3, -1/6, -1/6, 2/3"})
    CHECK(rho("--smoother gs --element " + scratch_file("element.txt", text)) ==
          near(bilinear, 1e-9));
}

TEST_CASE("the torus confirms the prediction, at any shift") {
  const std::vector<std::string> methods{
      "--operator stokes-mac",
      "--operator stokes-mac --smoother 'vanka(order=-x+y)' --levels 3",
      "--operator stokes-mac --smoother distributive-gs",
      "--operator stokes-q2q1 --smoother braess-sarazin",
      "--operator poisson --scheme q4 --coarsening 'q2; q1; full' --levels 4 --smoother chebyshev",
      "--operator convection-central --set eps=0.2 --scheme q2 --smoother schwarz",
      "--operator poisson --dim 1 --coarsening 6 --smoother gs",
      "--operator poisson --coarsening red-black --levels 3 --smoother 'jacobi(omega=0.8)'",
      "--operator curl-curl --smoother 'hiptmair(omega=1, omega_nodes=1, order=+x)'",
      "--operator helmholtz --set 'shift=20 + 30i' --smoother zebra",
      "--operator stokes-mac --smoother ilu",
      "--operator poisson --scheme q2 --smoother 'ilu(sigma=0.3, order=-y+x)'",
      "--operator helmholtz --set 'shift=-50 + 30i' --smoother ilu7",
      "--operator stripes --set jump=3 --smoother 'patch(omega=0.9, weights=unity)'"};
  for (std::size_t k = 0; k < methods.size(); ++k) {
    const analysis::Outcome outcome = run(
        fmt::format("check --n 12 --shift {} {}", std::array{0.0, 0.5, 0.3}[k % 3], methods[k]));
    CHECK_MESSAGE(std::stod(text(outcome, "measured_periodic")) ==
                      near(std::stod(text(outcome, "predicted")), 0.01),
                  methods[k]);
  }
}

TEST_CASE("a strip shows where walls slow a method down") {
  const analysis::Outcome outcome =
      run("check --operator stokes-mac --smoother distributive-jacobi --prolong element --n 32 "
          "--shift 0.5");
  CHECK(std::stod(text(outcome, "measured_dirichlet")) == near(0.494, 0.02));
  CHECK(std::stod(text(outcome, "predicted_dirichlet")) == near(0.494, 0.02));
  CHECK(mentions(text(outcome, "verdict"), "the walls slow it down"));
}

TEST_CASE("the condition number bounds the iterations of CG") {
  for (const char* method : {"--operator poisson --smoother 'jacobi(omega=0.5)'",
                             "--operator poisson --scheme q3 --smoother 'jacobi(omega=0.5)'"}) {
    const analysis::Outcome outcome = run(std::string("check --n 16 --krylov cg ") + method);
    CHECK(std::abs(std::stoi(text(outcome, "cg_iterations")) -
                   std::stoi(text(outcome, "krylov_iterations"))) <= 2);
    CHECK(number(std::string("predict --n 16 --preconditioner ") + method, "lambda_min") ==
          near(1 - std::stod(text(outcome, "predicted")), 1e-5));
  }
  CHECK(mentions(
      text(run("predict --operator poisson --smoother gs --preconditioner"), "cg_iterations"),
      "symmetric"));
}

TEST_CASE("a mass matrix raises the order, and optimize sees past few samples") {
  CHECK(number("symbol --stencil '[-1 2 -1]/h^2' --mass '[1 10 1]/12'", "order") == 4);
  const analysis::Outcome outcome = run(
      "optimize --operator stokes-q2q1 --smoother 'patch(at=vertex, radius=1, radius_p=0, omega=w, "
      "omega_p=1, weights=unity)' --vary w=0.74:0.76 --objective predict --n 8 --shift 0.5");
  CHECK(std::stod(text(outcome, "rho_fine")) > 0.85);
  CHECK(mentions(outcome.warnings.back(), "samples mislead"));
}

TEST_CASE("a damaged element file is refused") {
  const auto error_with = [](const std::string& text) {
    return error_of("predict --smoother jacobi --element " + scratch_file("damaged.csv", text));
  };
  CHECK(mentions(error_with("#DIV/0!,1,1,1\n0.5,1,1,1\n1,1,1,1\n"), "spreadsheet error"));
  CHECK(mentions(error_with("NaN,-1\n-1,1\n"), "'NaN', which is no number"));
}

TEST_CASE("what does not fit is named") {
  CHECK(mentions(error_of("predict --operator stokes-mac --prolong '{1, 0; 0, 1}'"),
                 "shape of the interpolation"));
  CHECK(mentions(error_of("predict --operator stokes-mac --prolong hexagon"), "hexagon"));
  for (const char* command : {"predict", "solve"})
    CHECK(mentions(
        error_of(std::string(command) + " --operator stokes-mac --smoother 'patch(radius=0)'"),
        "patch of 1 unknown(s)"));
  CHECK(mentions(error_of("predict --operator poisson --smoother uzawa"), "needs a pressure"));
  CHECK(mentions(error_of("predict --operator stokes-mac --smoother hiptmair"), "edges"));
  CHECK(
      mentions(error_of("smoothing --operator poisson --scheme q4 --coarsening q2"), "undefined"));
  CHECK(mentions(error_of("export --to petsc --operator stokes-mac"), "PETSc cannot express"));
  CHECK(mentions(error_of("solve --operator stokes-mac --boundary 'west=dirichlet(1, 0)'"),
                 "incompatible"));
  CHECK(run("solve --operator stokes-mac --boundary 'west=dirichlet(6*y*(1 - y), 0), "
            "east=dirichlet(pi/2*sin(pi*y), 0)'")
            .succeeded);
  CHECK(mentions(error_of("predict --operator poisson --smoother 'jacobi(omega=1i)'"),
                 "real number"));
  CHECK(number("smoothing --stencil '[-1 i -1]' --set i=2 --smoother 'jacobi(omega=0.5)'", "rho") ==
        near(0.5, 1e-9));
}

}  // namespace modegrid::testing
