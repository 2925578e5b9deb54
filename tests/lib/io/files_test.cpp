#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/star.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

StencilField field_in(const std::string& content, const std::optional<Grid>& grid = {}) {
  const io::SparseMatrix matrix =
      io::parse_matrix_market(io::read_text(scratch_file("a.mtx", content)));
  return to_field(matrix.entries(), grid ? *grid : infer_grid(matrix.entries()));
}

}  // namespace

TEST_CASE("Matrix Market reads the same however it was saved") {
  for (const char* content :
       {"%%MatrixMarket matrix coordinate real general\n3 3 7\n1 1 2\n1 2 -1\n2 1 -1\n2 2 2\n2 3 "
        "-1\n3 2 -1\n3 3 2\n",
        "\xef\xbb\xbf%%matrixmarket MATRIX Coordinate INTEGER Symmetric\r\n% note\r\n\r\n 3 3 6 "
        "\r\n1 1 2\r\n2 1 -1\r\n\r\n2 2 1\r\n2\t2\t+1\r\n3 2 -1\r\n3 3 2",
        "%%MatrixMarket matrix array real symmetric\n3 3\n2.0D+00\n-1\n0\n0.2d1\n-1\n2\n"}) {
    CHECK(solver::as_star(field_in(content)) ==
          Stencil<double>(1, {{{-1}, -1}, {{0}, 2}, {{1}, -1}}));
  }
}

TEST_CASE("broken matrices name the place") {
  const std::string head = "%%MatrixMarket matrix coordinate real general\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {head + "2 2 3\n1 1 1\n2 2 1\n", "truncated"},
      {head + "2 2 1000000000000\n1 1 1\n", "claims"},
      {head + "2 2 2\n1 1 1\n2 2 nan\n", "line 4"},
      {head + "2 2 2\n1 1 1\n3 2 1\n", "outside"},
      {head + "2 3 2\n1 1 1\n2 2 1\n", "square"},
      {head + "2 2 2\n1 1 1,5\n2 2 1\n", "decimal point"},
      {"1 1 1\n", "header"}};
  for (const auto& pair : cases)
    CHECK_MESSAGE(mentions(error_of([&] { field_in(pair.first); }), pair.second), pair.second);
}

TEST_CASE("a written matrix comes back with its grid") {
  for (const Grid& grid : {Grid::dirichlet(30), Grid::dirichlet(10), Grid::dirichlet(12, 7),
                           Grid::dirichlet(3, 40), Grid::torus(8, 9), Grid::dirichlet(5, 6, 7)}) {
    const StencilField a = random_field(grid, 1);
    std::ostringstream out;
    io::write_matrix_market(out, a);
    const StencilField read = field_in(out.str());
    CHECK(read.grid().shape() == grid.shape());
    CHECK(read.grid().periodic == grid.periodic);
    CHECK(solver::entries_of(read) == solver::entries_of(a));
  }
  std::ostringstream out;
  io::write_matrix_market(out, named("poisson", {41, 61}).matrix().matrix);
  CHECK_ERROR(field_in(out.str(), Grid::dirichlet(60, 40)), "entry (1, 41) does not fit");
}

TEST_CASE("solutions are read back from each format that holds only numbers") {
  const Grid grid = Grid::dirichlet(4, 3);
  const std::vector<double> values = random_vector(12, 1);
  for (const char* name : {"u.mtx", "u.npy", "u.csv"}) {
    io::write_solution(scratch(name), grid, {}, values);
    CHECK(io::read_vector(scratch(name)) == values);
  }
  CHECK(io::parse_vector("\"u\";\"x\";note\r\n\"1.5\";0;a\r\n;;\r\n2;1;b\r\n") ==
        std::vector{1.5, 2.0});
  CHECK(io::parse_vector("sep=;\nx;u\n#DIV/0!;1\n# note\n#N/A;2\n") == std::vector{1.0, 2.0});
  CHECK(mentions(error_of([] { io::parse_vector("x,y\n1,2\n"); }), "which column"));
}

}  // namespace modegrid::testing
