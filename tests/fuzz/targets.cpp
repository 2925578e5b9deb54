#include "targets.hpp"

#include "modegrid/expression/row_program.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/grid_arrays.hpp"
#include "modegrid/io/sparse_files.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/method/smoother_properties.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/problem/system.hpp"
#include "saved_files.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

namespace modegrid::testing {
namespace {

const Parameters kParameters{{"eps", 0.1}, {"h", 0.25}, {"w", 1.1}};

const std::string kGridMatrix =
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n6 6 13\n1 1 4\n2 2 4\n3 3 4\n4 4 "
    "4\n"
    "5 5 4\n6 6 4.0D+00\n2 1 -1\n3 2 -1\n5 4 -1\n6 5 -1\n4 1 -1\n5 2 -1\n6 3 -1\n";

void read_expression(std::string_view text) {
  const Expression formula = parse_expression(text);
  Parameters values;
  for (const std::string& name : symbols_of(formula)) values[name] = 0.7;
  values["x"] = 0.7;
  evaluate(derivative(substitute(formula, {{"y", Expression::symbol("x") + 1}}), "x"), values);
  RowProgram program({formula}, {"x"}, values, 3);
  program.set(0, 0.7);
  program.run();
}

void read_stencil_text(std::string_view text) { read_stencil(text, kParameters); }

void read_smoother(std::string_view text) {
  const int dim = 1 + static_cast<int>(text.size() % 3);
  const Smoother smoother = parse_smoother(text, {dim, kParameters});
  period_of(smoother);
  has_sweep_order(smoother);
}

void read_method_file(std::string_view text) {
  using namespace analysis;
  const Options options = parse_method_file(text);
  static const Problem problem =
      problem_from({Equation::named("anisotropic"), {}, {}, {{"w", 1.1}}});
  read_plan(options, problem);
  if (as_arguments(parse_method_file(write_method_file(options))) != as_arguments(options))
    throw std::logic_error("a method file changes when it is written and read again");
}

void read_matrix(std::string_view bytes) {
  const io::SparseMatrix matrix = io::parse_matrix(std::string(bytes));
  const SparseEntries entries = matrix.entries();
  const SystemLayout layout = infer_layout(entries);
  to_field(in_grid_order(entries, layout), layout.grid);
}

void read_array(std::string_view bytes) {
  const io::ColumnNames names{{"rhs"}, {"b", "u"}};
  const io::StoredArray array = io::parse_array(std::string(bytes), {"b"});
  // It counts as accepted if any use takes it.

  int refused = 0;
  for (int use = 0; use < 4; ++use) {
    SystemLayout layout{
        use == 0 ? Grid::dirichlet(3) : Grid::dirichlet(use == 1 ? 3 : 1, use == 1 ? 2 : 3),
        use == 2};
    layout.grid.size[kComponentAxis] = use == 2 ? 2 : 1;
    try {
      use == 3 ? static_cast<void>(io::values_as_shaped(array, names))
               : static_cast<void>(io::values_on(layout, Placement{}, array, names));
    } catch (const Error&) {
      if (++refused == 4) throw;
    }
  }
}

/// Checksums would stop nearly every change, so text is also packed here: a member between each two
/// bars.
void read_archive(std::string_view bytes) {
  if (!bytes.starts_with('|'))
    return bytes.size() % 2 == 0 ? read_matrix(bytes) : read_array(bytes);
  std::map<std::string, std::string> members;
  for (std::size_t at = 0, end = 0; at < bytes.size() && members.size() < 8; at = end) {
    end = std::min(bytes.find("|#", at + 1), bytes.size());
    const std::string_view member = bytes.substr(at + 1, end - at - 1);
    const std::size_t colon = std::min(member.find(':'), member.size());
    members[std::string(member.substr(0, colon).substr(colon > 0 ? 1 : 0))] =
        member.substr(std::min(colon + 1, member.size()));
  }
  read_matrix(npz_file(members));
}

std::vector<std::string> archive_seeds() {
  std::vector<std::string> seeds{gzipped(kGridMatrix), scipy_matrix("csr"),
                                 npz_file({{"b", npy_file("|u1", false, "(3,)", "abc")}})};
  for (const char* format : {"csr", "csc", "coo", "dia", "bsr"}) {
    std::string& seed = seeds.emplace_back();
    for (const auto& [name, content] : io::npz_members(scipy_matrix(format)))
      seed += fmt::format("|#{}:{}", name, content);
  }
  return seeds;
}

std::vector<std::string> image_seeds() {
  // Six bytes of grey in one strip. Each field is its tag, its type, its count and its value.
  std::vector<std::uint16_t> tiff{0x4949, 42, 14, 0, 0x100, 0x302, 0x504, 6};
  for (const auto [tag, value] :
       {std::array<std::uint16_t, 2>{256, 3}, {257, 2}, {258, 8}, {262, 1}, {273, 8}, {279, 6}})
    tiff.insert(tiff.end(), {tag, 3, 1, 0, value, 0});
  tiff.insert(tiff.end(), {0, 0});
  return {
      bytes_of(tiff),
      "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 5\ncellsize 2\nNODATA_value -9\n1 2 -9\n4 5 6\n",
      "SPECGRID\n3 2 1 1 F /\n-- note\nPERMX\n2*1.5 3 3*1e2 /\n",
      ("# vtk DataFile Version 3.0\nt\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 4 3 1\n"
       "SPACING 1 2 1\nCELL_DATA 6\nSCALARS k float\nLOOKUP_TABLE default\n1 2 3 4 5 6\n"),
      ("<VTKFile type='ImageData' byte_order='LittleEndian'><ImageData WholeExtent='0 2 0 1 0 0'>"
       "<Piece Extent='0 2 0 1 0 0'><PointData><DataArray type='UInt8' Name='k' format='binary'>"
       "BgAAAAECAwQFBg==</DataArray></PointData></Piece></ImageData></VTKFile>")};
}

std::vector<std::string> smoother_seeds() {
  std::vector<std::string> seeds{
      "gs(order=-y+x, omega=w), damped(zebra(axis=y, first=odd), omega=1/2)",
      "multistage(stages=[1/4, 1/3, 0.5], cfl=2, freeze=2) ",
      "block-red-black(size=2x3)  ",
      "splitting(m=[0 -1 0; -1 4 0; 0 0 0]/h^2)",
      "chebyshev(degree=3, kind=4, lower=0.5, upper=2)",
      "ilu9(sigma=0.5, order=+x-y, settle=1e-4)",
      "red-black(within=gs), line-gs(axis=x, direction=-)"};
  for (const SmootherEntry& entry : smoother_catalogue()) seeds.push_back(entry.name);
  return seeds;
}

}  // namespace

const std::vector<FuzzTarget>& fuzz_targets() {
  static const std::vector<FuzzTarget> targets{
      {"expression",
       read_expression,
       {"2*-3+4 − 2^3^2 × 2**x", "if(x >= y, sin(pi*x)/1e-3, atan2(y, x)) + mod(floor(7*y), 2)",
        "random(x, y, 0) * max(abs(x), sqrt(eps)) - exp(-x)*log(tanh(y)) + (x == 1)"}},
      {"stencil",
       read_stencil_text,
       {"[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]/h^2", "[0, -1, 0 | -1, 6, -1 | 0, -1, 0]",
        "L = [-1 2 -1]; % note\n{L^2, adjoint(L); -1, L*L + 3}",
        "np.array([[0, -1, 0],\n [-1, 4., -1],\n [0, -1, 0]])",
        "A = [0 -1 0\n-1 4 ...\n-1\n0 -1 0];"}},
      {"smoother", read_smoother, smoother_seeds()},
      {"method-file",
       read_method_file,
       {"version = 1\nsmoother = \"red-black(omega=1.15); gs\"\npre = 2\ncoarsening = \"y; 2x4\"\n"
        "krylov = 'cg'\nfmg = true\n",
        "# note\nversion = 1\ncycle = \"sawtooth\"\nlevels = 3\ncoarse = [\"schur\"]\nvisits = 2\n"
        "local-smoothing = \"0.5,0.5\"\nresidual-scale = 0.5\nrestrict = \"\"\"injection\"\"\"\n"}},
      {"array",
       read_array,
       {npy_file("<f8", true, "(2, 3)", bytes_of(std::vector<double>{1, 2, 3, 4, 5, 6})),
        npy_file(">i2", false, "(3,)", "abcdef"),
        npy_file("<f2", false, "(2, 1, 3)", "abcdefghijkl"),
        npy_file("|b1", false, "(6L,)", "\1\1\1\1\1\1")}},
      {"table",
       read_array,
       {"x,y,u\n0,0,1\n1,0,\"2\"\n2,0,3e1\n",
        "Title\r\n;;\r\nx [m];b\r\n0;1,5\r\n1;2.000,5\r\n2;TRUE\r\n", ",0,1,2\n0,1,2,3\n1,4,5,6\n",
        "# x u\n0 1\n1 2\n2 1D0\n", "\"V1\"\t\"V2\"\n\"1\"\t1\t2\n\"2\"\t3\t4\n\"3\"\t5\t6\n",
        "A =\n 1.0e+03 *\n 1 2 3\n",
        "%%MatrixMarket vector coordinate real general\n3 1\n2 1e-3\n"}},
      {"image", read_array, image_seeds()},
      {"archive", read_archive, archive_seeds()},
      {"matrix-market",
       read_matrix,
       {kGridMatrix, "%%MatrixMarket matrix array integer general\r\n2 2\r\n2\r\n-1\r\n-1\r\n2\r\n",
        "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1\n3 1 -1\n"}}};
  return targets;
}

}  // namespace modegrid::testing
