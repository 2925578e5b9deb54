#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_arrays.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "saved_files.hpp"
#include "support.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace modegrid::testing {

namespace {

using Values = std::vector<double>;
const io::ColumnNames kNames{{"rhs"}, {"b", "f"}, {"u"}};
const Placement kQuarters{{0.25, 0.25, 0}, {0.25, 0.25, 1}};

std::vector<io::GridValues> fields(const std::string& content,
                                   const Grid& grid = Grid::dirichlet(3)) {
  return io::values_on({grid}, kQuarters, io::parse_array(content), kNames);
}

Values values(const std::string& content, const Grid& grid = Grid::dirichlet(3)) {
  const auto all = fields(content, grid);
  REQUIRE(all.size() == 1);
  return all[0].values;
}

}  // namespace

TEST_CASE("a vector reads the same however it was saved") {
  const char* spreadsheet =
      "Run 7;;\r\n;;\r\nX [m];B;note\r\nm;K;\r\n0,25;1,5;a\r\n0,5;2,5;\r\n0,75;-3.500,0;\"b; "
      "c\"\r\n;;\r\n";
  for (const char* content :
       {"1.5\n2.5\n-3500\n",
        "1.5,2.5,-3500",
        "1.5 2.5\n-3.5D3",
        "u\n1,5\n2,5\n-3500\n",
        "x u\n1 1.5\n2 2.5\n3 -3500\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",2.5\n\"3\",-3500\n",
        "\"x\"\n\"1\" 1.5\n\"2\" 2.5\n\"3\" -3500\n",
        ",0\n0,1.5\n1,2.5\n2,-3500.0\n",
        "0\n1.5\n2.5\n-3500.0\n",
        "x,f\n0.75,-3500\n0.25,1.5\n0.5,2.5\n",
        " x u\n2 0.75 -3500\n0 0.25 1.5\n1 0.5 2.5\n",
        "u,rhs\n0,1.5\n0,2.5\n0,-3500\n",
        "# x u\n0.5 2.5\n0.25 1.5\n0.75 -3500\n",
        "0.25 1.5\n0.5 2.5\n0.75 -3500\n",
        spreadsheet,
        "x,load\n0.25,\"1,5\"\n0.5,\"2,5\"\n0.75,\u22123500\n",
        "sep=|\nx|u\n1|1.5\n2|2.5\n3|-3,500.0\n",
        "x\theat source\n1\t1,5\n2\t2,5\n3\t-3500\n",
        "b =\n\n   1.0e+03 *\n\n  0.0015\n  0.0025\n -3.5\n",
        "%%MatrixMarket vector array real general\n3\n1.5\n2.5\n-3500\n",
        "%%MatrixMarket vector coordinate real general\n3 3\n3 -3500\n1 1.5\n2 2.5\n"}) {
    INFO(std::string(content));
    CHECK(relative_gap(values(content), Values{1.5, 2.5, -3500}) < 1e-15);
    CHECK(values(gzipped(content)) == values(content));
  }
}

TEST_CASE("so does a grid of values") {
  const Values expected{1, 2, 3, 4, 5, 6.5};
  std::string big_endian = bytes_of(std::vector<float>{6.5, 5, 4, 3, 2, 1});
  std::ranges::reverse(big_endian);
  const std::string plain = npy_file("<f8", false, "(2, 3)", bytes_of(expected));
  for (const std::string& content : std::vector<std::string>{
           "1 2 3\n4 5 6.5\n", "1;2;3\n4;5;6,5\n", "1,0 2,0 3,0\n4,0 5,0 6,5\n",
           "0,1,2\n1,2,3\n4,5,6.5\n", ",0,1,2\n0,1,2,3\n1,4,5,6.5\n",
           "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1,2,3\n\"2\",4,5,6.5\n",
           "y,x,u\n1,1,1\n2,1,4\n1,2,2\n2,2,5\n1,3,3\n2,3,6.5\n",
           "%%MatrixMarket matrix array real general\n2 3\n1\n4\n2\n5\n3\n6.5\n", plain,
           npz_file({{"arr_0", plain}}),
           npy_file("<f8", true, "(2, 3)", bytes_of(Values{1, 4, 2, 5, 3, 6.5})),
           npy_file(">f4", false, "(6,)", big_endian),
           npy_file("<f2", false, "(1, 2, 3)",
                    bytes_of(std::vector<std::uint16_t>{0x3c00, 0x4000, 0x4200, 0x4400, 0x4500,
                                                        0x4680}))}) {
    INFO(content);
    CHECK(values(content, Grid::dirichlet(3, 2)) == expected);
    CHECK(io::values_as_shaped(io::parse_array(content), kNames).values == expected);
  }
  CHECK(values(npy_file("<i8", false, "(3,)", bytes_of(std::vector<std::int64_t>{-1, 0, 7}))) ==
        Values{-1, 0, 7});
  CHECK(values(npy_file("|b1", false, "(3,)", std::string("\1\0\1", 3))) == Values{1, 0, 1});
}

TEST_CASE("several fields take one more axis, or a column each") {
  for (const std::string& content : std::vector<std::string>{
           "1.0 4\n2.5 5\n3 6\n", "1 2.5 3\n4 5 6\n",
           "x,rhs1,rhs2,u\n1,1,4,0\n2,2.5,5,0\n3,3,6,0\n", "wet,dry\n1,4\n2.5,5\n3,6\n"}) {
    const auto both = fields(content);
    REQUIRE_MESSAGE(both.size() == 2, content);
    CHECK((both[0].values == Values{1, 2.5, 3} && both[1].values == Values{4, 5, 6}));
  }
}

TEST_CASE("what is wrong or in doubt is named") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1,5\n2,5\n3,5\n", "decimal commas"},
      {"u\n\"1,500\"\n\"2,500\"\n\"3,500\"\n", "decimals or thousands"},
      {"1 7.5\n2 8.5\n3 9.5\n", "may number the rows"},
      {"b,f\n1,1\n2,2\n3,3\n", "which column"},
      {"x,u\n0.25,1\n0.5,#DIV/0!\n0.75,3\n", "line 3: '#DIV/0!'"},
      {"x,u\n0.25,\n0.5,2\n0.75,3\n", "line 2: column 2 has no value"},
      {"x,u\n0.1,1\n0.2,2\n0.3,3\n", "x = 0.1 where the grid has x = 0.25"},
      {",u\n2,1\n0,2\n1,3\n", "do not rise"},
      {"1.5x\n2\n3\n", "line 1"},
      {"1 2 3\n4 5 6\n7 8 9\n", "either the first or the last axis"},
      {"", "no numbers"},
      {",2.5,3\n4,5,6\n", "line 1: ',2.5,3' may be a header"},
      {"u\nabout 1\n2\n3\n", "line 2"},
      {npy_file("<f8", false, "(3,)", bytes_of(Values{1, 2})), "truncated"},
      {npy_file("<f8", false, "(3,)", bytes_of(Values{1, NAN, 2})), "index [1]"},
      {npy_file("<c16", false, "(1,)", bytes_of(Values{1, 2})), "complex"},
      {gzipped("1\n2\n3\n").substr(0, 14), "truncated"}};
  for (const auto& pair : cases) CHECK_ERROR(fields(pair.first), pair.second);
  CHECK_ERROR(fields("1 2\n3 4\n5 6.5\n", Grid::dirichlet(3, 2)),
              "shape (3, 2), but the 6 unknowns of the 3x2 grid have the shape (2, 3)");
  CHECK_ERROR(fields("x,y,u\n1,1,1\n1,1,2\n2,1,3\n2,2,4\n", Grid::dirichlet(2, 2)),
              "two rows have the coordinates (1, 1)");
}

TEST_CASE("what is written is read back, for systems and for several fields") {
  for (const int unknowns : {1, 2}) {
    for (const std::size_t count : {1, 3}) {
      for (const char* name : {"u.mtx", "u.npy", "u.csv"}) {
        SystemLayout layout{Grid::dirichlet(5, 4), count > 1};
        layout.grid.size[kComponentAxis] = unknowns;
        if (unknowns > 1 && count > 1 && name == std::string("u.csv")) continue;
        std::vector<Values> written;
        while (written.size() < count)
          written.push_back(
              random_vector(layout.grid.unknowns(), 1 + static_cast<unsigned>(written.size())));
        io::write_solution(scratch(name), layout, kQuarters, {written.begin(), written.end()});
        const auto read = io::values_on(layout, kQuarters,
                                        io::parse_array(io::read_bytes(scratch(name))), kNames);
        REQUIRE(read.size() == count);
        for (std::size_t k = 0; k < count; ++k) CHECK(read[k].values == written[k]);
      }
    }
  }
}

TEST_CASE("SciPy's sparse formats all give the same matrix") {
  for (const char* format : {"csr", "csc", "coo", "dia", "bsr"}) {
    CHECK(io::parse_array(scipy_matrix(format)).values == Values{2, -1, 0, -3, 2, -1, 0, -3, 2});
    CHECK(io::parse_matrix(scipy_matrix(format)).values.size() == 7);
  }
}

TEST_CASE("an archive's sizes are checked before it is inflated") {
  std::string archive = scipy_matrix("csr");
  CHECK_ERROR(io::parse_matrix(archive.substr(0, archive.size() - 30)), "truncated");
  archive.replace(archive.find("PK\1\2") + 24, 4, "\xff\xff\xff\x7f");
  CHECK_ERROR(io::parse_matrix(archive), "claims more content");
}

}  // namespace modegrid::testing
