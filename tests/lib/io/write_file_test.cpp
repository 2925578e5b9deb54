#include "modegrid/io/files.hpp"
#include "support.hpp"

#include <string>

namespace modegrid::testing {

namespace {

const std::string kWrites = "solve --pde=-u_xx --n 4 --write-matrix ";

}  // namespace

TEST_CASE("a file keeps its mode and its links") {
  REQUIRE(shell("mkdir kept; cd kept; echo old > a; chmod 640 a; ln -s a soft; echo a longer old "
                "text $(seq 99) > b; ln b hard; ln -s new dangling")
              .status == 0);
  for (const char* name : {"soft", "hard", "dangling"})
    io::write_file(scratch("kept/") + name, [](std::ostream& out) { out << "new\n"; });
  CHECK(shell("cd kept; stat -c %a a; stat -c %F soft dangling; cat a b new; ls -A | wc -l").out ==
        "640\nsymbolic link\nsymbolic link\nnew\nnew\nnew\n6\n");
}

TEST_CASE("a read-only file is left alone") {
  REQUIRE(shell("echo old > locked; chmod 444 locked").status == 0);
  CHECK_ERROR(io::write_file(scratch("locked"), [](std::ostream& out) { out << "new"; }),
              "read-only");
  CHECK(io::read_text(scratch("locked")) == "old\n");
}

TEST_CASE("a log is appended to") {
  for (const char* target : {"/dev/stdout >> log", "log >> log", "/dev/fd/3 3>> log"}) {
    REQUIRE(program(kWrites + target, "echo first > log;").status == 0);
    const std::string log = io::read_text(scratch("log"));
    CHECK((log.starts_with("first\n") && mentions(log, "%%MatrixMarket")));
  }
}

TEST_CASE("a full disk is named") {
  for (const std::string& arguments : {kWrites + "/dev/full", kWrites + "a.mtx > /dev/full",
                                       std::string("solve --pde=-u_xx --plot full.png")}) {
    const Run result = program(arguments, "ln -sf /dev/full full.png;");
    CHECK_MESSAGE((result.status == 2 && mentions(result.errors, "No space left")), arguments);
  }
}

TEST_CASE("a signal leaves the old file, and nothing else") {
  const Run result = program(
      "solve --operator poisson --n 1500 --write-matrix ended/a.mtx > /dev/null & until [ -e "
      "ended/.modegrid-*.tmp ] || ! kill -0 $!; do :; done; kill $!; wait $!; echo $?; ls -A "
      "ended; cat ended/a.mtx",
      "mkdir ended; echo old > ended/a.mtx;");
  CHECK(result.out == "143\na.mtx\nold\n");
}

}  // namespace modegrid::testing
