#include <filesystem>

#include <fmt/core.h>

#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

/// Runs the program with 512 MiB and 10 seconds of processor time. The address sanitizer reserves
/// terabytes and is slow, so under it only a longer time is capped.
Run capped(const std::string& arguments, const std::string& more_caps = {}) {
#ifdef __SANITIZE_ADDRESS__
  const std::string caps = "ulimit -t 200; ";
#else
  const std::string caps = "ulimit -v 524288; ulimit -t 10; ";
#endif
  return program(arguments + " --threads 1", caps + more_caps);
}

std::string repeated(const std::string& text, std::size_t count) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

std::string line_stencil(int radius) {
  return fmt::format("'[{0}{1} {0}]'", repeated("-1 ", radius), 2 * radius);
}

std::string with_entry(const std::string& formula) { return "--stencil '[-1 " + formula + " -1]'"; }

/// A stencil whose centre results from 60 steps, in which "{0}" stands for the last value.
std::string after_recursion(const std::string& start, const std::string& step) {
  std::string text = "--stencil 'a0 = " + start;
  for (int i = 1; i <= 60; ++i)
    text +=
        fmt::format("; a{} = {}", i, fmt::format(fmt::runtime(step), fmt::format("a{}", i - 1)));
  return text + "; [-1 a60 -1]'";
}

}  // namespace

TEST_CASE("past each limit the program refuses at once, and names it") {
  scratch_file(
      "claims.mtx",
      "%%MatrixMarket matrix coordinate real general\n1000000 1000000 1000000000000\n1 1 1\n");
  scratch_file("empty.mtx",
               "%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n");
  scratch_file("deep.toml", "version = 1\npre = " + repeated("[", 20'000));
  const std::vector<std::pair<std::string, std::string>> cases{
      {"smoothing " + with_entry("2" + repeated("+0", kMaxExpressionBytes / 2)), "64 KiB"},
      {"smoothing --operator poisson --smoother 'gs" + repeated(",gs", kMaxExpressionBytes / 3) +
           "'",
       "64 KiB"},
      {"smoothing " + with_entry(repeated("(", 201) + "2" + repeated(")", 201)), "200 levels"},

      {"smoothing " + with_entry("2" + repeated("^1", 30'000)), "200 levels"},
      {"smoothing --operator poisson --smoother '" + repeated("damped(", 201) + "gs" +
           repeated(")", 201) + "'",
       "200 levels"},
      {"predict --operator poisson --method @deep.toml", "200 levels"},
      {"symbol " + with_entry("10^10001"), "10,000 digits"},
      {"symbol " + with_entry("9^9^9^9"), "10,000 digits"},
      {"symbol " + with_entry("1e999999999"), "1e999999999"},
      {"symbol " + after_recursion("3", "{0}*{0}"), "10,000 digits"},
      {"symbol " + after_recursion("p + q + 1", "{0}*{0}"), "10,000 digits"},
      {"symbol " + after_recursion("p", "sin({0}) + cos({0})"), "10,000 digits"},
      {"smoothing --stencil " + line_stencil(17), "limit of 16"},
      {"smoothing --stencil '[1 1 1]^1000000000'", "16"},
      {"smoothing --operator anisotropic --sweep eps=0:1000000:1", "million"},
      {"smoothing --operator rotated9 --sweep eps=1:1001:1 --worst angle=1:1000:1", "million"},
      {"smoothing --operator anisotropic --sweep eps=0:1:1e-300", "million"},
      {"predict --operator poisson --levels 9", "limit of 4096"},
      {"smoothing --operator poisson --dim 3 --n 1000000", "limit"},
      {"solve --operator poisson --dim 3 --n 1000000000", "memory limit"},
      {"solve --matrix claims.mtx", "claims"},
      {"solve --matrix empty.mtx", "row"},
#ifndef __SANITIZE_ADDRESS__
      {"solve --operator poisson --n 8192", "memory limit of 0.5 GiB"},
      {"solve --operator recirculating --n 2048", "memory limit of 0.5 GiB"},
      {"solve --operator poisson --n 3000 --smoother gs --krylov gmres", "memory limit"},
#endif
  };
  for (const auto& pair : cases) {
    const Run result = capped(pair.first);
    CHECK_MESSAGE((result.status == 2 && mentions(result.errors, pair.second)),
                  pair.first.substr(0, 80), " gave ", result.status, ": ",
                  result.errors.substr(0, 200));
  }
}

TEST_CASE("just within each limit the program works") {
  const std::string long_sum = "2" + repeated("+e", (kMaxExpressionBytes - 20) / 2);
  for (const std::string& arguments :
       {"smoothing --set e=1e-9 " + with_entry(long_sum), "symbol " + with_entry(long_sum),
        "solve --set e=1e-9 --pde '-u_xx + (" + long_sum + ")*u' --exact x",
        "smoothing " + with_entry(repeated("(", 198) + "2" + repeated(")", 198)),
        "symbol " + with_entry("2 + 10^9000/10^9000"),
        "check --smoother gs --n 256 --stencil " + line_stencil(16),
        std::string(
            "smoothing --operator helmholtz --dim 1 --n 4 --smoother jacobi --sweep k=0:1:1e-4"),
        "smoothing " + with_entry(repeated("-", 30'000) + "2"),
        "smoothing " + after_recursion("1", "sin({0}) + cos({0}) + 2"),
        std::string("solve --operator poisson --n 2048")}) {
    const Run result = capped(arguments);
    CHECK_MESSAGE(result.status == 0, arguments.substr(0, 80), " gave ", result.status, ": ",
                  result.errors.substr(0, 200));
  }
}

TEST_CASE("a file that cannot be written whole leaves the old one, and nothing else") {
  std::filesystem::create_directory(scratch("full"));
  scratch_file("full/u.csv", "old");
  const Run result = capped("solve --operator poisson --output full/u.csv", "ulimit -f 16; ");
  CHECK((result.status == 2 && mentions(result.out, "converged") &&
         mentions(result.errors, "u.csv")));
  CHECK(io::read_text(scratch("full/u.csv")) == "old");
  CHECK(std::distance(std::filesystem::directory_iterator(scratch("full")), {}) == 1);
}

}  // namespace modegrid::testing
