#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/io/files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/solver/matrix/direct_solver.hpp"
#include "modegrid/solver/matrix/star.hpp"
#include "modegrid/stencil/system_layout.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

StencilField field_in(const std::string& content, const std::optional<Grid>& grid = {}) {
  const io::SparseMatrix matrix =
      io::parse_matrix_market(io::read_text(scratch_file("a.mtx", content)));
  return to_field(matrix.entries(), grid ? *grid : infer_grid(matrix.entries()));
}

}  // namespace

TEST_CASE("an offset or a wrap that only one row has is kept, wherever that row lies") {
  const Grid grid = Grid::dirichlet(9, 200);
  for (int line = 1; line < 9; ++line) {
    const int row = 9 * line;
    std::vector<io::Triplet> triplets{{row, row + 8, -1}, {row + 4, row + 15, -0.5}};
    for (int i = 0; i < grid.unknowns(); ++i) triplets.push_back({i, i, 4});
    const auto matrix = io::SparseMatrix::from(grid.unknowns(), grid.unknowns(), triplets);
    const StencilField field = to_field(matrix.entries(), grid);
    CHECK((field.terms() == 3 && field.grid().periodic[0]));
    CHECK(field.at({0, line})[Offset{-1}] == -1);
    CHECK(field.at({4, line})[Offset{2, 1}] == -0.5);
  }
}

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

TEST_CASE("a system's matrix comes back in either ordering, and a thin scalar one stays scalar") {
  const std::string coupled =
      "L = [0 0 0; 0 -1 0; 0 0 0 | 0 -1 0; -1 7 -1; 0 -1 0 | 0 0 0; 0 -1 0; 0 0 0]; {L, 1, 0; 1, "
      "L, 1; 0, 1, L}";
  for (const Problem& problem : {named("elasticity", {9, 12}), named("hyperbolic", 8),
                                 named("biharmonic-system", 11), typed(coupled, {6, 5, 7})}) {
    for (const bool interleaved : {false, true}) {
      std::ostringstream out;
      io::write_matrix_market(out, problem.matrix().matrix, interleaved);
      const io::SparseMatrix matrix = io::parse_matrix(out.str());
      const SparseEntries entries = matrix.entries();
      Grid points = problem.grid();
      points.size[kComponentAxis] = 1;
      for (const LayoutHints& hints :
           {LayoutHints{}, {points}, {.unknowns = problem.grid().components()}}) {
        const SystemLayout layout = infer_layout(entries, hints);
        REQUIRE((layout.grid.size == problem.grid().size && layout.interleaved == interleaved));
        CHECK(solver::entries_of(to_field(in_grid_order(entries, layout), layout.grid)) ==
              solver::entries_of(problem.matrix().matrix));
      }
    }
  }
  for (const Offset& intervals : {Offset{9, 9, 3}, Offset{3, 9, 9}, Offset{20, 4}}) {
    std::ostringstream out;
    io::write_matrix_market(out, named("poisson", intervals).matrix().matrix);
    CHECK(infer_layout(io::parse_matrix(out.str()).entries()).grid.size ==
          named("poisson", intervals).grid().size);
  }
}

TEST_CASE("other formats are named, with a way to convert them") {
  using namespace std::string_literals;
  CHECK_ERROR(io::parse_matrix("MATLAB 5.0 MAT-file, Platform"), "loadmat");
  CHECK_ERROR(io::parse_matrix("\x00\x12\x7b\x50\0\0\0\3"s), "PETSc binary");
  CHECK_ERROR(
      io::parse_matrix("Title   key\n   4  1  1  2  0\nRUA     3   3   7   0\n(16I5)   (16I5)\n"),
      "Harwell-Boeing");
}

TEST_CASE("text may be UTF-16 with any character, or Latin-1") {
  using namespace std::string_literals;
  CHECK(io::as_text("\xff\xfe#\0\x3d\xd8\x00\xde\n\0"s) == "#\U0001f600\n");
  CHECK(io::as_text("# caf\xe9\n") == "# caf\u00e9\n");
}

}  // namespace modegrid::testing
