#include <filesystem>

#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/problem/problem.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("a method that PETSc cannot express is refused, with one that it can") {
  std::vector<std::string> methods{
      "--method mgd1", "--method schur", "--smoother gs --cycle F --fmg --mrs",
      "--smoother 'chebyshev(kind=4)' --coarsening 'y; full' --prolong operator",
      "--smoother gs --post-smoother zebra --levels 1 --visits 2"};
  for (const SmootherEntry& entry : smoother_catalogue()) {
    if (entry.least_dim <= 2 && entry.most_dim >= 2 && entry.example.empty())
      methods.push_back("--smoother " + entry.name);
  }
  std::set<std::string> accepted;
  for (const std::string& method : methods) {
    const std::string error = error_of("export --to petsc " + method);
    if (error == "no error") {
      accepted.insert(method);
      continue;
    }
    const std::string lead = "the nearest method that it can is: ";
    REQUIRE_MESSAGE(mentions(error, lead), error);
    CHECK_MESSAGE(
        error_of("export --to petsc " + error.substr(error.find(lead) + lead.size())) == "no error",
        error);
  }
  CHECK(accepted == std::set<std::string>{"--smoother jacobi", "--smoother gs",
                                          "--smoother symmetric-gs", "--smoother ilu",
                                          "--smoother chebyshev"});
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

TEST_CASE("any part of a problem equals those rows of the whole") {
  std::mt19937 random(4);
  for (const analysis::Options& options :
       {analysis::Options{{"diffusion", "1 + x + 9*(y > z)"},
                          {"n", "9x8x7"},
                          {"boundary", "west=robin(1, y), z=periodic"},
                          {"rhs", "random"}},
        analysis::Options{
            {"operator", "rotated9"}, {"n", "12"}, {"exact", "exp(x*y)"}, {"mask", "x*y > 0.6"}},
        analysis::Options{{"operator", "biharmonic"}, {"n", "12"}, {"rhs", "x"}}}) {
    const analysis::Problem whole(options);
    const Buffer b = whole.rhs();
    for (int trial = 0; trial < 10; ++trial) {
      analysis::Part part;
      for (int axis = 0; axis < 3; ++axis) {
        const int size = whole.grid().size[axis];
        part.first[axis] = static_cast<int>(random() % size);
        part.size[axis] = 1 + static_cast<int>(random() % (size - part.first[axis]));
      }
      const analysis::Problem piece(options, {}, part);
      const Buffer own_b = piece.rhs();
      bool same = true;
      for_each_point(part.size, [&](const Offset& p) {
        same = same && piece.matrix().matrix.at(p) == whole.matrix().matrix.at(part.first + p) &&
               own_b[flatten(p, part.size)] == b[whole.grid().position(part.first + p)];
      });
      CHECK(same);
    }
  }
}

}  // namespace modegrid::testing
