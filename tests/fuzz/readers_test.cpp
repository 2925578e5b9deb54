#include "modegrid/io/stored_array.hpp"
#include "modegrid/options/toml_files.hpp"
#include "support.hpp"
#include "targets.hpp"

namespace modegrid::testing {

TEST_CASE("every reader takes its seeds apart without harm") {
  std::mt19937 random(8);
  for (const FuzzTarget& target : fuzz_targets()) {
    int accepted = 0;
    int refused = 0;
    for (int trial = 0; trial < 2000; ++trial) {
      std::string text = target.seeds[random() % target.seeds.size()];
      const std::string& donor = target.seeds[random() % target.seeds.size()];
      text.replace(random() % text.size(), random() % 3,
                   donor.substr(random() % donor.size(), random() % 3));
      ++(error_of([&] { target.read(text); }) == "no error" ? accepted : refused);
    }
    CHECK_MESSAGE((accepted > 100 && refused > 100), target.name);
  }
}

TEST_CASE("a method file may have any line ends") {
  for (const std::string end : {"\n", "\r\n", "\r"})
    CHECK(analysis::parse_method_file("version = 1" + end + "pre = 2" + end).text("pre") == "2");
}

TEST_CASE("inputs that fuzzing found are refused") {
  // An end-of-file mark left a line without cells.
  CHECK_ERROR(io::parse_array("a\tb\n\x1a"
                              "1\n"),
              "expected numbers");
  // Converting this version to an integer was undefined.
  CHECK(
      mentions(error_of([] { analysis::parse_method_file("version = 3.3e75"); }), "'version = 1'"));
}

}  // namespace modegrid::testing
