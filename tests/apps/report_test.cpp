#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

std::string page_of(const std::string& arguments, int status = 0) {
  const Run result = program(arguments + " --output page.html");
  CHECK_MESSAGE(result.status == status, result.errors);
  return io::read_text(scratch("page.html"));
}

int count_of(const std::string& part, const std::string& text) {
  int count = 0;
  for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1))
    ++count;
  return count;
}

}  // namespace

TEST_CASE(
    "a report holds the formulas, the figures, the verdict and its command, and needs no other "
    "file") {
  const std::string page = page_of("report --operator poisson --smoother 'jacobi(omega=0.8)'");
  for (const char* part :
       {"<math", ">cos</mi>", "<td>0.6\n", "<td>0.36\n", "They agree",
        "modegrid report --operator poisson --smoother 'jacobi(omega=0.8)' --output page.html"})
    CHECK_MESSAGE(mentions(page, part), part);
  CHECK(count_of("<svg", page) == 3);
  CHECK(count_of("href='", page) == count_of("href='#", page) + count_of("href='data:", page));
  CHECK(count_of("href=\"", page) + count_of("src=", page) + count_of("<script", page) == 0);
}

TEST_CASE("a dense spectrum leaves the page under 3 MB") {
  const std::string page = page_of(
      "report --stencil '[-0.2 -0.9 -0.1; -1.4 4.5 -0.5; -0.3 -1 -0.1]' --smoother gs --n 192");
  CHECK((page.size() > 300'000 && page.size() < 3'000'000));
}

TEST_CASE("a report on a matrix, or one that disagrees, is still written") {
  REQUIRE(program("solve --operator checkerboard --n 32 --write-matrix '<b>&.mtx'").status == 0);
  const std::string page = page_of("report --matrix '<b>&.mtx' --smoother gs");
  CHECK(mentions(page_of("report --operator biharmonic --n 32 --smoother gs", 1), "They disagree"));
  CHECK((mentions(page, "&lt;b&gt;&amp;.mtx") && !mentions(page, "<b>")));
  CHECK(mentions(error_of("report --operator poisson --output a.pdf"), "must end in .html"));
}

TEST_CASE("the page of a study marks the cells that differ, and keeps its text as text") {
  scratch_file("study.toml", R"(version = 1
source = "<script>alert(1)</script>"
command = "smoothing"
operator = "poisson"
quantity = "rho"
[[table]]
name = "1"
title = "a & b"
cells = [{ smoother = "gs", published = "0.5", label = "</table>" }, { smoother = "red-black", published = "0.75" }])");
  const std::string page = page_of("reproduce study.toml");
  CHECK((count_of("<tr class=\"good\">", page) == 1 && count_of("<tr class=\"bad\">", page) == 1));
  CHECK((count_of("<script", page) == 0 && count_of("</table>", page) == 1 &&
         count_of("<svg", page) == 1));
  CHECK(mentions(page, "modegrid reproduce study.toml"));
}

}  // namespace modegrid::testing
