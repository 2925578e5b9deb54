#include <filesystem>

#include "modegrid/io/files.hpp"
#include "modegrid/plots/draw.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("exit statuses, and no partial or replaced files") {
  CHECK(program("smoothing --operator poisson --format json")
            .out.starts_with("{\n  \"schema\": 1,\n  \"command\": \"smoothing\""));
  CHECK(program("--version").out.starts_with("modegrid "));
  const Run misspelt = program("smoothing --operator poisson --smother gs");
  CHECK(
      (misspelt.status == 2 && misspelt.out.empty() && mentions(misspelt.errors, "'--smoother'")));

  scratch_file("kept.csv", "old");
  CHECK(program("solve --operator poisson --smoother 'jacobi(omega=2)' --output kept.csv").status ==
        1);
  CHECK(program("solve --operator poisson --n 512 --levels 1 --output kept.csv",
                "timeout --preserve-status -s INT --foreground 1")
            .status == 130);
  CHECK(io::read_text(scratch("kept.csv")) == "old");
}

TEST_CASE("the numbers still print when a figure cannot be made") {
  const Run no_folder = program("smoothing --operator poisson --plot missing/a.png");
  CHECK((no_folder.status == 2 && mentions(no_folder.out, "0.25") &&
         mentions(no_folder.errors, "No such file")));
  const Run no_gnuplot = program("smoothing --operator poisson --plot a.png", "PATH=/nowhere");
  CHECK((mentions(no_gnuplot.out, "0.25") &&
         mentions(no_gnuplot.errors, "gnuplot is not installed")));
  CHECK_FALSE(std::filesystem::exists(scratch("a.png")));
}

TEST_CASE("titles and paths stay text in gnuplot") {
  const std::string folder = scratch("it's `touch ran` $HOME");
  std::filesystem::create_directory(folder);
  plots::draw({{"a_b' `touch " + scratch("ran") + "`\n@x <y",
                "x",
                "y",
                {{"\"s\"", analysis::Series::Style::line, {{0, 1}, {1, 2}}}}}},
              folder + "/f.svg");
  CHECK(mentions(io::read_text(folder + "/f.svg"), "a_b' `touch"));
  CHECK_FALSE(std::filesystem::exists(scratch("ran")));
}

TEST_CASE("the example of each command, and every command that the docs show, runs") {
  for (const analysis::Command& command : analysis::commands())
    CHECK_MESSAGE(program(command.name + " " + command.example).status == 0, command.name);
  int shown = run_commands_of(MODEGRID_SOURCE_DIR "/README.md");
  for (const auto& entry : std::filesystem::directory_iterator(MODEGRID_SOURCE_DIR "/docs")) {
    // The tests of the PETSc engine run its page.
    if (entry.path().extension() == ".md" && entry.path().stem() != "petsc")
      shown += run_commands_of(entry.path());
  }
  CHECK(shown > 15);
}

}  // namespace modegrid::testing
