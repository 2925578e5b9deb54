#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("bad input names its cause") {
  const std::string poisson = "smoothing --operator poisson ";
  const std::vector<std::pair<std::string, std::string>> cases{
      {poisson + "--smoother jacobbi", "did you mean 'jacobi'"},
      {poisson + "--smoother jacobi(omgea=1)", "did you mean 'omega'"},
      {"smoothing --operator anisotropic --set esp=1", "did you mean 'eps'"},
      {poisson + "--set eps=1", "nothing uses 'eps'"},
      {"smoothing --stencil '[0 -1 0; -1 4; 0 -1 0]'", "row 2"},
      {"smoothing --stencil '[-1 1]'", "row 1"},
      {"smoothing --stencil '[-1 2+*3 -1]'", "column 7"},
      {"smoothing --stencil '[-1 nan -1]'", "not a finite number"},
      {"smoothing --stencil '[-1 0 1]' --smoother jacobi", "zero diagonal"},
      {"smoothing --stencil '[-1 1 0]' --smoother 'splitting(m=[1 1 0])'", "singular"},
      {"smoothing --stencil '[0 -1 0; -1 2.5 -1; 0 -1 0]' --smoother ilu5", "factorisation"},
      {"smoothing --operator biharmonic --smoother iblu", "too wide"},
      {poisson + "--dim 3 --smoother ilu7", "needs a 2D"},
      {"solve --stencil '[0 1 0; 1 0 1; 0 1 0]' --smoother ilu5", "zero pivot"},
      {"predict --operator poisson --dim 3 --levels 6", "limit of 4096"},
      {"symbol --stencil '[1 10^100000 1]'", "10,000 digits"},
      {"smoothing --stencil '[1 1 1]^9*[1 1 1]^9'", "radius limit of 16"},
      {"smoothing --operator anisotropic --sweep eps=0:1:1e-9", "a million"},
      {"solve --operator poisson --dim 3 --n 100000", "memory limit"},
      {"smoothing --stencil [" + std::string(300, '(') + "1" + std::string(300, ')') + "]",
       "200 levels"},
      {"smoothing --stencil [" + std::string(70'000, '1') + "]", "64 KiB"}};
  for (const auto& pair : cases) {
    const std::string message = error_of(pair.first);
    CHECK_MESSAGE(mentions(message, pair.second), message);
  }
}

TEST_CASE("an error from the core says which option would cure it") {
  CHECK(mentions(error_of("predict --stencil '[-1 a -1]'"), "--set a=VALUE"));
  CHECK(
      mentions(error_of("predict --operator poisson --smoother jacobi(omega=w)"), "--set w=VALUE"));
  CHECK(mentions(error_of("predict --operator checkerboard"), "--period"));
  CHECK(mentions(error_of("predict --operator rotated9 --coarse rescale"), "--coarse galerkin"));
  CHECK(mentions(
      error_of("export --to petsc --smoother gs --cycle F --fmg"),
      "cannot express --cycle F, --fmg; the nearest method that it can is: --smoother gs"));
}

TEST_CASE("the method that solve prints gives the same run") {
  const std::string matrix = scratch("poisson.mtx");
  run("solve --operator poisson --write-matrix " + matrix).file_writers.at(0)();
  for (const std::string& problem : std::vector<std::string>{
           "--matrix " + matrix, "--operator anisotropic --n 100",
           "--stencil '[0 -1 0; -0.1 2.2 -0.1; 0 -1 0]'", "--operator checkerboard"}) {
    const auto chosen = run("solve " + problem);
    const std::string again = "solve " + problem + " " + text(chosen, "method");
    CHECK_MESSAGE(
        number(again, "relative_residual") == chosen.table.rows[0].number("relative_residual"),
        again);
  }
  CHECK(run("solve --smoother red-black --coarse rediscretize --matrix " + matrix).succeeded);
}

TEST_CASE("a method file's levels count, below the command line's") {
  const std::string file = " --method @" + scratch_file("four.toml", "version = 1\nlevels = 4");
  const std::string problem = " --operator poisson --n 32";
  CHECK(number("predict" + problem + file, "rho") == number("predict --levels 4" + problem, "rho"));
  CHECK(number("check" + problem + file, "predicted") ==
        number("predict --levels 4" + problem, "rho"));
  CHECK(number("predict --levels 2" + problem + file, "rho") == number("predict" + problem, "rho"));
  CHECK(mentions(
      error_of("solve" + problem + " --method @" + scratch_file("new.toml", "version = 2")),
      "format version 2"));
}

TEST_CASE("the automatic method can be checked and measured") {
  for (const std::string problem : {" --operator poisson --n 32", " --operator anisotropic --n 32",
                                    " --operator poisson --n 16"}) {
    const auto checked = run("check --method auto" + problem);
    CHECK(checked.succeeded);
    CHECK(mentions(text(run("solve" + problem), "method"), text(checked, "smoother")));
    CHECK(text(run("measure --method auto" + problem), "smoother") == text(checked, "smoother"));
  }
}

TEST_CASE("tune saves a method that solve can use") {
  const std::string file = scratch("tuned.toml");
  const auto tuned = run("tune --operator anisotropic --n 32 --output " + file);
  tuned.file_writers.at(0)();
  CHECK(number("solve --operator anisotropic --n 32 --method @" + file, "mean_factor") ==
        near(tuned.table.rows[0].number("measured").value(), 1e-9));
}

TEST_CASE("optimize prints a smoother that can be pasted") {
  const auto best = run("optimize --operator poisson --smoother jacobi(omega=w) --vary w=0:1");
  CHECK(number("smoothing --operator poisson --smoother " + text(best, "smoother"), "rho") ==
        near(0.6, 1e-6));
}

TEST_CASE("a table keeps the worst case, and shows a breakdown in its row") {
  CHECK(mentions(text(run("smoothing --stencil '[-1 c -1]' --sweep c=2,0"), "rho", 1),
                 "zero diagonal"));
  const auto worst =
      run("smoothing --operator rotated7 --smoother line-gs --set eps=0.01 --worst angle=0:165:15");
  CHECK(text(worst, "angle") == "0");
  CHECK(text(worst, "rho") ==
        text(run("smoothing --operator anisotropic --smoother line-gs"), "rho"));
}

TEST_CASE("export prints an options file") {
  const std::string text = program(
                               "export --to petsc --n 256 --levels 5 --smoother "
                               "'jacobi(omega=0.8)' --pre 2 --post 2 --krylov cg")
                               .out;
  for (const char* line : {"\n-ksp_type cg\n", "\n-pc_mg_levels 5\n", "\n-mg_levels_ksp_max_it 2\n",
                           "\n-mg_levels_ksp_richardson_scale 0.8\n"})
    CHECK_MESSAGE(mentions(text, line), line);
  CHECK(mentions(error_of("export --to petsc --smoother gs --n 63"), "must nest"));
}

TEST_CASE("a program without PETSc says how to get it") {
  std::filesystem::copy_file(MODEGRID_PROGRAM, scratch("alone"));
  const Run result = shell("./alone solve --operator poisson --engine petsc");
  CHECK((result.status == 2 && mentions(result.errors, "./run --with-petsc")));
}

}  // namespace modegrid::testing
