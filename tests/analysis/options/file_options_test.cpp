#include "modegrid/options/file_options.hpp"
#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/output/latex_text.hpp"
#include "saved_files.hpp"
#include "support.hpp"

#include <string>
#include <vector>

#include <fmt/format.h>

namespace modegrid::testing {

TEST_CASE("a stencil reads the same however it was saved, as a file or pasted") {
  const Stencil<double> expected = read_stencil("[0 -1.5 0; -250 4 -1; 0 -1 0]").at({});
  for (const char* content :
       {"0;-1.5;0\n-250;4;-1\n0;-1;0\n", "0;-1,5;0\r\n-250;4;-1\r\n0;-1;0\r\n",
        "0\t-1,5\t0\n-250\t4\t-1\n0\t-1\t0\n", "\"0\",\"-1,5\",\"0\"\n-250,4,-1\n0,-1,0\n",
        "0;-3/2;0\n-250;4;-1\n0;-1;0\n", "0 -1.5 0;\n-250 4 -1;\n0 -1 0\n",
        "0,-1.5,0; -250,4,-1; 0,-1,0", "A =\n\n  5.0e-01 *\n\n  0 -3 0\n -500 8 -2\n 0 -2 0\n"}) {
    INFO(std::string(content));
    CHECK(read_stencil(content).at({}) == expected);
    CHECK(read_stencil(analysis::read_stencil_file(scratch_file("a.csv", content))).at({}) ==
          expected);
  }
  for (const std::string& content :
       {std::string(",0,1,2\n0,0,-1.5,0\n1,-250,4,-1\n2,0,-1,0\n"),
        npy_file("<f8", false, "(3, 3)",
                 bytes_of(std::vector<double>{0, -1.5, 0, -250, 4, -1, 0, -1, 0}))})
    CHECK(read_stencil(analysis::read_stencil_file(scratch_file("a.csv", content))).at({}) ==
          expected);
}

TEST_CASE("coefficients, a mask and nodes come from files, in every command") {
  std::string field;
  std::string mask;
  for_each_point({16, 12, 1, 1}, [&](const Offset& p) {
    field += fmt::format("{}{}", p[0] == 7 && p[1] > 3 ? 0 : 1 + p[0] % 3, p[0] == 15 ? '\n' : ',');
    mask += fmt::format("{}{}", p[0] == 2 && p[1] == 2 ? "TRUE" : "FALSE", p[0] == 15 ? '\n' : ',');
  });
  scratch_file("k.csv", field);
  scratch_file("m.csv", mask);
  scratch_file("y.txt", "y\n0\n1\n2\n3\n4\n5\n6\n7\n8\n9.5\n11\n13\n16\n");
  for (const char* command :
       {"solve --plot u.png --output u.vtk", "smoothing --plot s.png", "check --method auto",
        "tune", "report --method auto --output k.html"}) {
    const Run result =
        program(std::string(command) +
                " --diffusion k.csv,k.csv --mask m.csv --nodes y=y.txt --domain 0:16");
    CHECK_MESSAGE((result.status == 0 && mentions(result.out, "16x12")), std::string(command),
                  result.errors, result.out);
  }
  CHECK(mentions(io::read_text(scratch("u.vtk")), "RECTILINEAR_GRID"));
  CHECK(mentions(program("solve --diffusion k.csv --n 12x16").errors,
                 "shape (12, 16), but the cells of --n have the shape (16, 12)"));
  CHECK(mentions(program("symbol --diffusion k.csv").errors, "no formulas"));
}

TEST_CASE("several right-hand sides give a row each") {
  const analysis::Outcome outcome =
      run("solve --pde -u_xx --n 4 --rhs " + scratch_file("b.csv", "wet,dry\n1,0\n2,0\n3,0\n"));
  CHECK((text(outcome, "rhs") == "wet" && text(outcome, "rhs", 1) == "dry" &&
         text(outcome, "iterations", 1) == "0"));
}

TEST_CASE("a solution of zero is drawn") {
  CHECK(program("solve --operator poisson --n 8 --rhs 0 --plot z.png").status == 0);
}

TEST_CASE("a published number without quotes keeps its digits") {
  const analysis::Study study = analysis::parse_study(
      "version = 1\nquantity = 'rho'\n[[table]]\ncells = [{ label = '\u03c0', published = 0.400 }, "
      "{ published = 1.50e-3 }, { published = 7 }]");
  const auto& cells = study.tables.at(0).cells;
  CHECK((cells[0].published == "0.400" && cells[1].published == "1.50e-3" &&
         cells[2].published == "7"));
}

TEST_CASE("any name can be set in LaTeX") {
  CHECK(io::latex_text("\u03c0/2 \u00e9_\u4e2d") == "$\\pi$/2 \u00e9\\_{[}U+4E2D]");
}

}  // namespace modegrid::testing
