#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "launcher.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/numpy_parts.hpp"
#include "modegrid/io/stored_array.hpp"
#include "support.hpp"

#include <string>

namespace modegrid::testing {
namespace {

nlohmann::json row_on(int ranks, const std::string& arguments) {
  const Run result = program(arguments + " --engine petsc --format json", mpirun(ranks));
  REQUIRE_MESSAGE(result.status == 0, arguments, ": ", result.errors);
  return nlohmann::json::parse(result.out)["rows"][0];
}

}  // namespace

TEST_CASE("PETSc makes the same iterates as the native solver, on one rank and on two") {
  const std::vector<std::pair<int, std::string>> cases{
      {1, "--operator poisson --smoother 'symmetric-gs; ilu; gs(omega=1.1)' --pre 0"},
      {1,
       "--operator poisson --dim 3 --n 24 --smoother chebyshev --pre 2 --coarse galerkin --cycle "
       "W"},
      {2,
       "--pde '-u_xx - (1+x)*u_yy + 5*y*u_x' --exact 'sin(x*y)' --n 64x96 --smoother "
       "'jacobi(omega=0.8)'"},
      {2, "--diffusion '1 + x*z' --dim 3 --n 32 --smoother 'chebyshev(degree=3)'"},
      {2,
       "--operator poisson --boundary 'west=neumann(1), y=periodic, east=robin(2, sin(y))' "
       "--smoother chebyshev"},
      {2, "--operator poisson --boundary neumann --smoother 'jacobi(omega=0.8)'"},
      {2, "--operator anisotropic --coarsening y --mask 'x > 0.8' --smoother 'jacobi(omega=0.7)'"}};
  for (const auto& [ranks, problem] : cases) {
    const std::string line = "solve --levels 4 " + problem;
    INFO(line);
    const nlohmann::json petsc = row_on(ranks, line + " --output petsc.npy");
    const analysis::Outcome native = run(line + " --output " + scratch("native.npy"));
    native.file_writers.at(0)();
    CHECK(petsc["ranks"] == ranks);
    CHECK(petsc["iterations"] == *native.table.rows[0].number("iterations"));
    CHECK(petsc["relative_residual"] ==
          near(*native.table.rows[0].number("relative_residual"), 1e-3));
    CHECK(relative_gap(io::parse_array(io::read_bytes(scratch("petsc.npy"))).values,
                       io::parse_array(io::read_bytes(scratch("native.npy"))).values) < 1e-10);
  }
}

TEST_CASE("with no method given, two ranks reach the discretisation error") {
  const std::string line = "solve --pde '-u_xx - u_yy + 10*u_x' --exact 'sin(x*y)' --tol 1e-11";
  CHECK(row_on(2, line)["max_error"] == near(number(line, "max_error"), 1e-3));
}

TEST_CASE("arrays, images and matrices give the native solution on any number of ranks") {
  const auto save = [](const char* name, const std::vector<Index>& shape, auto value) {
    std::vector<double> values = random_vector(shape[0] * shape[1] * shape[2], 5);
    std::ranges::transform(values, values.begin(), value);
    io::write_numpy_in_parts(scratch(name), shape, 0, values, true,
                             [](const auto& work) { work(); });
  };
  save("k.npy", {11, 14, 16}, [](double v) { return std::exp(4 * v); });
  save("labels.npy", {11, 14, 16}, [](double v) { return v > -0.7 ? 255 : 0; });
  save("sealed.npy", {11, 14, 16}, [](double v) { return v > 0.3 ? 1 : 0; });
  save("f.npy", {11, 14, 16}, [](double v) { return v * v; });
  REQUIRE(
      program("solve --operator recirculating --set eps=0.01 --n 24 --write-matrix a.mtx").status ==
      0);
  const std::vector<std::pair<int, std::string>> cases{
      {3, "--diffusion k.npy --rhs f.npy --start k.npy --boundary z=periodic"},
      {13, "--diffusion k.npy,f.npy,k.npy --rhs 1"},
      {2,
       "--diffusion labels.npy --phases 0=0,255=2 --boundary 'neumann, west=dirichlet(1), "
       "top=dirichlet'"},
      {1, "--diffusion k.npy --boundary neumann"},
      {4, "--diffusion sealed.npy"},
      {4, "--diffusion k.npy --scheme q1 --rhs 1"},
      {3, "--matrix a.mtx"},
      {2, "--elasticity k.npy"},
      {2, "--operator poisson --scheme q2 --n 12 --rhs 1"}};
  for (const auto& [ranks, problem] : cases) {
    const std::string line = "solve --tol 1e-11 " + problem;
    INFO(line);
    CHECK(row_on(ranks, line + " --output petsc.npy")["iterations"] < 60);
    REQUIRE(program(line + " --output native.npy").status == 0);
    const io::StoredArray ours = io::parse_array(io::read_bytes(scratch("native.npy")));
    const io::StoredArray theirs = io::parse_array(io::read_bytes(scratch("petsc.npy")));
    CHECK(theirs.shape == ours.shape);
    CHECK(relative_gap(theirs.values, ours.values) < 1e-7);
  }

  save("bad.npy", {11, 14, 16}, [k = 0](double) mutable { return ++k == 7 * 14 * 16 ? -1 : 1; });
  const Run result = program("solve --engine petsc --diffusion bad.npy", mpirun(3));
  CHECK(result.status == 2);
  CHECK(mentions(result.errors, "cell (15, 13, 6) is -1"));
}

TEST_CASE("PETSc's two-grid factor is the predicted one, within 2%") {
  for (const int ranks : {1, 2}) {
    for (const std::string smoother : {"'jacobi(omega=0.8)'", "chebyshev"}) {
      const nlohmann::json row = row_on(ranks, "check --operator poisson --smoother " + smoother +
                                                   (ranks == 2 ? " --dim 3 --n 32" : ""));
      CHECK_MESSAGE(row["measured_dirichlet"] == near(row["predicted"], 0.02), smoother);
    }
  }
}

TEST_CASE("the cases of one command do not share their options") {
  const std::string line = "solve --operator poisson --levels 3 --smoother gs";
  const Run both = program(
      "solve --operator poisson --levels 3 --smoother 'jacobi(omega=0.5)' --smoother gs --engine "
      "petsc --format json",
      mpirun(1));
  CHECK(nlohmann::json::parse(both.out)["rows"][1]["relative_residual"] ==
        near(number(line, "relative_residual"), 1e-4));
}

TEST_CASE("an error on the second rank alone is reported once, and ends both") {
  const Run result =
      program("solve --engine petsc --pde '-u_xx - u_yy + sqrt(1.9 - x - y)*u'", mpirun(2));
  CHECK(result.status == 2);
  CHECK(mentions(result.errors, "a coefficient is not finite"));
  CHECK(result.errors.find("modegrid: error") == result.errors.rfind("modegrid: error"));
}

TEST_CASE("the commands of the manual's page on PETSc run") {
  CHECK(run_commands_of(
            MODEGRID_SOURCE_DIR "/docs/petsc.md",
            "mkdir -p build/release/bin; cp -P run build/release/bin/modegrid; mpirun() { " +
                launcher() + " \"$@\"; }") >= 3);
}

TEST_CASE("exported options make a user's own code run the method") {
  const std::string problem =
      " --pde '-u_xx - u_yy + u' --boundary periodic --rhs '(x==0)*(y==0)' --max-iterations 3 ";
  for (const std::string method :
       {"--smoother 'jacobi(omega=0.8)' --levels 3 --pre 2 --cycle W",
        "--smoother 'chebyshev; jacobi(omega=0.9)' --coarse galerkin --levels 4 --krylov gmres",
        "--smoother chebyshev --coarsening 4x2 --levels 3"}) {
    REQUIRE(program("export --to petsc --pde '-u_xx - u_yy + u' --output method.txt " + method)
                .status == 0);
    const Run own =
        shell(mpirun(1) + " '" MODEGRID_USERS_CODE "' -options_file method.txt -ksp_max_it 3");
    REQUIRE_MESSAGE(own.status == 0, own.errors);
    CHECK_MESSAGE(
        std::stod(own.out) == near(number("solve" + problem + method, "relative_residual"), 1e-5),
        method);
  }
}

TEST_CASE("a penalty does not blind PETSc's stopping rule") {
  const std::string problem =
      "solve --pde '-u_xx-u_yy+1e30*((x-.5)^2+(y-.5)^2<.01)*(u-1)' --n 32 --smoother gs --coarse "
      "galerkin --krylov gmres";
  REQUIRE(program(problem + " --engine petsc --output theirs.npy").status == 0);
  REQUIRE(program(problem + " --output ours.npy").status == 0);
  const auto values = [](const char* name) {
    return io::parse_array(io::read_bytes(scratch(name))).values;
  };
  CHECK(relative_gap(values("theirs.npy"), values("ours.npy")) < 1e-5);
}

}  // namespace modegrid::testing
