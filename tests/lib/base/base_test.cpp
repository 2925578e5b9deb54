#include <string_view>

#include "modegrid/base/memo.hpp"
#include "modegrid/base/read_double.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE("a memo tells apart keys whose hashes clash, in any order") {
  Memo<int> memo;
  // The hash is a polynomial in 31.
  const std::vector<Memo<int>::Key> keys{{0, 31}, {1, 0}, {31}, {}};
  int made = 0;
  for (const int k : {0, 1, 2, 3, 0, 1, 3, 3, 2, 1, 0})
    CHECK(memo.get(keys[k], [&] { return made++; }) == k);
  CHECK(made == 4);
}

TEST_CASE("numbers through the C library read as by from_chars") {
  for (const std::string_view text : {"1.5e3*x", "-.25", "+1", " 1", "0x10", "1e", "1e999",
                                      "1e-999", "5e-324", "0.1,2", "", "e5", "-inf", "2i"}) {
    double ours = 7;
    double standard = 7;
    const auto found = read_double_by_c(text.begin(), text.end(), ours);
    const auto expected = read_number(text.begin(), text.end(), standard);
    CHECK_MESSAGE((found.ptr == expected.ptr && found.ec == expected.ec && ours == standard), text);
  }
}

}  // namespace modegrid::testing
