// Every value in a file is used, or a message names its line.
#include <random>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/utf8.hpp"
#include "modegrid/io/raster.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/system.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

struct Reading {
  Index cells = 0;
  std::string said;
};

Reading coefficients_in(const std::string& content, const std::string& options = {}) {
  Reading reading;
  const std::string error = error_of([&] {
    const Problem problem =
        stated("--diffusion " + scratch_file("whole.csv", content) + " " + options).first;
    reading = {problem.grid().unknowns(),
               fmt::format("{}", fmt::join(problem.spec().equation.definition().remarks, "; "))};
  });
  return error == "no error" ? reading : Reading{0, error};
}

std::string wrapped(int count, int width) {
  std::string text;
  for (int k = 1; k <= count; ++k) text += fmt::format("{}.5{}", k, k % width == 0 ? '\n' : ' ');
  return text;
}

const std::string kRasterHead =
    "NCOLS 3\r\nnrows 2\r\nxllcenter 10.5\r\nyllcorner -4\r\ncellsize 1\r\nNODATA_value 255\r\n";

}  // namespace

TEST_CASE("a table with a spoilt value or column gives all its cells, or names a line") {
  std::mt19937 random(5);
  for (int trial = 0; trial < 400; ++trial) {
    const int rows = 4 + static_cast<int>(random() % 5);
    const bool has_labels = random() % 3 == 0;
    const int columns = has_labels ? 1 : 1 + static_cast<int>(random() % 4);
    const char separator = ",;\t"[random() % 3];
    const std::string bad = std::array{"NaN", "", "#N/A", "1.2.3", "inf", "oops"}[random() % 6];
    // A word at the top of a lone column is its header, and a blank line at an end is no row.
    const bool is_lone = columns == 1 && !has_labels;
    const int bad_row =
        is_lone ? 1 + static_cast<int>(random() % (rows - 2)) : static_cast<int>(random() % rows);
    const int bad_column = static_cast<int>(random() % columns);
    const bool spoils_column = columns > 1 && bad == "NaN" && random() % 2 == 0;
    std::string text = has_labels ? fmt::format("name{}k\n", separator) : "";
    for (int row = 0; row < rows; ++row) {
      if (has_labels) text += fmt::format("cell {}{}", static_cast<char>('a' + row), separator);
      for (int column = 0; column < columns; ++column)
        text += (column == bad_column && (row == bad_row || spoils_column)
                     ? bad
                     : fmt::format("{}.25", 2 + row + column)) +
                (column + 1 < columns ? separator : '\n');
    }
    const Reading reading = coefficients_in(text);
    CHECK_MESSAGE(mentions(reading.said, "line "), text, reading.said);
  }
  CHECK(mentions(coefficients_in("[[1. 2. 3.]\n [4. 5. 6.]]\n").said, "printed array"));
  CHECK(mentions(coefficients_in("[1.5 2.5 3.5\n 4.5 5.5 6.5]\n").said, "printed array"));
}

TEST_CASE("a list with a few numbers a line takes its shape from --n") {
  CHECK(mentions(coefficients_in(wrapped(1800, 6)).said, "--n"));
  CHECK(coefficients_in(wrapped(1200, 6), "--n 10x15x8").cells == 1200);
  CHECK(coefficients_in(wrapped(35, 6), "--n 7x5").cells == 35);
  CHECK(mentions(coefficients_in(wrapped(3 * 140, 6), "--n 7x5x4").said, "each axis"));
  CHECK(mentions(coefficients_in(wrapped(35, 5), "--n 7x5").said, "but the cells of --n"));
}

TEST_CASE("a raster has its north on top, its extent, and no conductance where it has no data") {
  const io::StoredArray array = io::parse_array(kRasterHead + "1 2 255\r\n4 5\r\n6\r\n");
  CHECK(array.values == std::vector<double>{4, 5, 6, 1, 2, 0});
  CHECK(array.extent == std::array<std::array<double, 2>, 3>{{{10, 13}, {-4, -2}, {0, 1}}});
  CHECK(mentions(array.remarks.at(0), "1 of the raster's cells"));
  CHECK_ERROR(io::parse_raster(kRasterHead + "1 2 3\n4 5\n"), "truncated");
  CHECK_ERROR(io::parse_raster(kRasterHead + "1 2 3\n4 x 6\n"), "line 8");
  CHECK_ERROR(io::parse_raster("ncols 1000000\nnrows 1000000\n1\n"), "too short");
}

TEST_CASE("a complex solution reads back from each format") {
  for (const std::string ending : {"csv", "npy", "mtx"}) {
    const std::string problem =
        "solve --pde '-u_xx - u_yy + 5i*u' --n 8 --rhs '1 + 2i*x' --tol 1e-12 ";
    for (const auto& write : run(problem + "--output " + scratch("u." + ending)).file_writers)
      write();
    CHECK(number(problem + "--start " + scratch("u." + ending), "iterations") == 0);
  }
}

TEST_CASE("Matrix Market with a pattern, unsigned values or a right-hand side") {
  CHECK(io::parse_array("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n2 1\n").values ==
        std::vector<double>{0, 0, 1, 0});
  const std::string matrix =
      "%%MatrixMarket matrix coordinate unsigned-integer general\n%%AMGX rhs\n2 2 2\n1 1 2\n2 2 "
      "4\n";
  for (const char* rhs : {"6\n8\n", "2\n6\n8\n"}) {
    const Buffer b = stated("--matrix " + scratch_file("with-rhs.mtx", matrix + rhs)).first.rhs();
    CHECK(std::vector(b.begin(), b.end()) == std::vector<double>{6, 8});
  }
  CHECK_ERROR(io::parse_matrix(matrix + "6\n"), "no right-hand side for 2 rows");
}

TEST_CASE("a study's cells inherit what was published, and their label") {
  const auto study = analysis::parse_study(
      "version = 1\nsource = 's'\n[[table]]\nname = '1'\nquantity = 'rho'\npublished = 0.50\nlabel "
      "= 'all'\ncells = [{ n = 8 }, { published = '1' }]\n");
  CHECK(study.tables[0].cells[0].published == "0.50");
  CHECK(study.tables[0].cells[1].published == "1");
  CHECK(study.tables[0].cells[1].label == "all");
}

TEST_CASE("a message is valid UTF-8 wherever its quotation was cut") {
  CHECK(as_valid_utf8("a\xc3\xa9\xe2\x88\x92\xf0\x9f\x99\x82") ==
        "a\xc3\xa9\xe2\x88\x92\xf0\x9f\x99\x82");
  CHECK(std::string(Error(std::string("x\xe2\x88'")).what()) == "x\xef\xbf\xbd\xef\xbf\xbd'");
  CHECK(as_valid_utf8("\xc0\x80") == "\xef\xbf\xbd\xef\xbf\xbd");
}

}  // namespace modegrid::testing
