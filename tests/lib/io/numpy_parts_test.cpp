#include "modegrid/io/numpy_parts.hpp"

#include <filesystem>
#include <sstream>

#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {

TEST_CASE(
    "a window of a NumPy file is that of the whole array, in either order and around the end") {
  const std::vector<double> values = random_vector(60, 1);
  std::ostringstream out;
  io::write_numpy_header(out, {5, 3, 4});
  out.write(reinterpret_cast<const char*>(values.data()), 480);
  std::string bytes = out.str();
  for (const char* order : {"False", "True "}) {
    bytes.replace(out.str().find("False"), 5, order);
    const std::vector<double> whole = io::parse_numpy(bytes).values;
    const auto part = io::read_numpy_window(scratch_file("window.npy", bytes), [](const auto&) {
      return std::array<Index, 2>{41, 30};
    });
    std::vector<double> wanted(whole.begin() + 41, whole.end());
    wanted.insert(wanted.end(), whole.begin(), whole.begin() + 11);
    CHECK(part.value_or(io::StoredArray{}).values == wanted);
  }
  CHECK_FALSE(io::read_numpy_window(scratch_file("table.npy", "1 2 3\n"), {}));
  CHECK_FALSE(io::read_numpy_window(scratch_file("nothing.npy", ""), {}));
}

TEST_CASE("a file written in parts replaces the old one only when it is whole") {
  const std::string path = scratch_file("parts.npy", "old");
  const std::vector<double> values = random_vector(12, 2);
  const auto write = [&](bool other_fails) {
    int step = 0;
    io::write_numpy_in_parts(
        path, {3, 4}, 0, std::span(values).first(5), true, [&](const auto& work) {
          work();
          if (++step != 2) return;
          if (other_fails) throw Error("another rank failed");
          io::write_numpy_in_parts(path, {3, 4}, 5, std::span(values).subspan(5), false,
                                   [](const auto& own) { own(); });
        });
  };
  CHECK_ERROR(write(true), "another rank");
  CHECK(io::read_bytes(path) == "old");
  CHECK_FALSE(std::filesystem::exists(path + ".partial"));
  write(false);
  CHECK(io::parse_numpy(io::read_bytes(path)).values == values);
}

}  // namespace modegrid::testing
