#include <sstream>

#include "launcher.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

Run run_unchanged(int ranks, const std::string& options) {
  return shell(mpirun(ranks) +
               " '" MODEGRID_UNCHANGED_CODE "' -dll_append '" MODEGRID_PLUGIN
               "' -pc_type modegrid -ksp_rtol 1e-11 " +
               options);
}

/// The program's three solves, each as its reason, if that is a failure or the answer is right.
std::string outcomes(int ranks, const std::string& options) {
  const Run result = run_unchanged(ranks, options);
  std::istringstream lines(result.out);
  std::string all;
  std::string reason;
  int iterations = 0;
  for (double error = 0; lines >> reason >> iterations >> error;) {
    const bool is_good = reason == "CONVERGED_RTOL" && iterations < 30 && error < 1e-6;
    all += is_good ? "+" : fmt::format("({} {} {})", reason, iterations, error);
  }
  return all + result.errors;
}

}  // namespace

TEST_CASE("an unchanged program follows a changing matrix, with null spaces and blocks") {
  for (const int ranks : {1, 4}) {
    for (const char* options :
         {"", "-floats -ksp_type cg", "-floats -ksp_pc_side right", "-fields 2 -dm_mat_type baij",
          "-fields 3 -pc_type fieldsplit -fieldsplit_pc_type modegrid"})
      CHECK_MESSAGE(outcomes(ranks, options) == "+++", ranks, " ", options);
  }
  CHECK(outcomes(3, "-modegrid_coarse_pc_type redundant -modegrid_coarse_redundant_pc_type svd") ==
        "+++");
}

TEST_CASE("a matrix that defeats it is one of PETSc's reasons, and a later one is solved") {
  for (const int ranks : {1, 2}) {
    const std::string found = outcomes(ranks, "-spoils");
    CHECK_MESSAGE((found.starts_with("+(DIVERGED_PC_FAILED 0 1)") && found.ends_with('+')), found);
    CHECK(
        mentions(run_unchanged(ranks, "-spoils -ksp_error_if_not_converged").errors, "not finite"));
  }
}

TEST_CASE("a method is taken with or without its first dashes, and shown with the levels") {
  CHECK(mentions(run_unchanged(1, "-pc_modegrid_method '--smoother ilu --cycle W' -ksp_view").out,
                 "method: --smoother ilu"));
  const std::string shown = run_unchanged(2, "-pc_modegrid_method 'pre 3 --post 3' -ksp_view").out;
  CHECK(mentions(shown, "--pre 3"));
  CHECK(mentions(shown, "level 0: 4270 unknowns"));
  CHECK(mentions(shown, "(modegrid_coarse_)"));
  CHECK(
      mentions(run_unchanged(2, "-pc_modegrid_method 'smoother ilu'").errors, "on several ranks"));
  CHECK(mentions(run_unchanged(1, "-pc_modegrid_method 'smoother ilo'").errors, "ilo"));
}

}  // namespace modegrid::testing
