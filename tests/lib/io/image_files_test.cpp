#include <string>
#include <vector>

#include "modegrid/io/files.hpp"
#include "modegrid/io/stored_array.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

const std::vector<double> kOneToSix{1, 2, 3, 4, 5, 6};

std::string legacy_vtk(const std::string& format, const std::string& rest) {
  return "# vtk DataFile Version 3.0\ntitle\n" + format + "\nDATASET STRUCTURED_POINTS\n" + rest;
}

std::string xml_vtk(const std::string& attributes, const std::string& array,
                    const std::string& rest = {}) {
  return "<?xml version='1.0'?>\n<VTKFile type='ImageData' " + attributes +
         "><ImageData Origin='1 0 0' Spacing='2 1 1'><Piece Extent='0 3 0 2 0 0'><CellData>"
         "<DataArray type='UInt8' Name='k' " +
         array + "</DataArray></CellData></Piece></ImageData>" + rest + "</VTKFile>";
}

}  // namespace

TEST_CASE("a legacy VTK image is read at its points or in its cells") {
  const std::string text = legacy_vtk(
      "ASCII",
      "DIMENSIONS 4 3 1\nSPACING 2 1 1\nCELL_DATA 6\nVECTORS v float\n"
      "0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\nSCALARS a int\nLOOKUP_TABLE default\n1 2 3\n4 5 6\n"
      "METADATA\nINFORMATION 0\n\nFIELD more 1\nb 1 6 double\n6 5 4 3 2 1\n");
  const io::StoredArray cells = io::parse_array(text, {}, "a");
  CHECK(cells.shape == std::vector<Index>{2, 3});
  CHECK(cells.values == kOneToSix);
  CHECK(cells.extent.value_or(decltype(cells.extent)::value_type{})[0][1] == 6);
  CHECK(io::parse_array(text, {"b"}).values[0] == 6);
  CHECK_ERROR(io::parse_array(text), "name one as FILE:a");
  CHECK_ERROR(io::parse_array(text.substr(0, text.size() - 4), {"b"}), "truncated");
  const std::string points =
      "DIMENSIONS 1 2 3\nPOINT_DATA 6\nSCALARS a unsigned_char 1\nLOOKUP_TABLE default\n";
  CHECK(io::parse_array(legacy_vtk("BINARY", points + "\1\2\3\4\5\6\n")).values == kOneToSix);
  CHECK_ERROR(io::parse_array(legacy_vtk("ASCII", points + "1 2 3 4 5 6 7")), "too many values");
  CHECK_ERROR(io::parse_array(legacy_vtk("ASCII", "DIMENSIONS 99999 99999 99999\n")), "limit");
}

TEST_CASE("an XML VTK image is read in each of its encodings") {
  using namespace std::string_literals;
  for (const std::string& file :
       {xml_vtk("", "format='ascii'>1 2 3 4 5 6"), xml_vtk("", "format='binary'>BgAAAAECAwQFBg=="),
        xml_vtk("", "format='binary'>BgAAAA==AQIDBAUG"),
        xml_vtk("compressor='vtkZLibDataCompressor'",
                "format='binary'>AQAAAACAAAAGAAAADgAAAA==eJxjZGJmYWUDAAA+ABY="),
        xml_vtk(
            "byte_order='BigEndian' header_type='UInt64'", "format='appended' offset='1'>",
            "<AppendedData encoding='raw'>\n _<\0\0\0\0\0\0\0\6\1\2\3\4\5\6</AppendedData>"s)}) {
    CHECK_MESSAGE(io::parse_array(file).values == kOneToSix, file);
  }
  CHECK_ERROR(io::parse_array(xml_vtk("", "format='binary'>BgAAAAECAw==")), "truncated");
  CHECK_ERROR(io::parse_array(xml_vtk("", "format='ascii'>1 2 3 4 5 6 7")), "has more");
}

TEST_CASE("a GRDECL deck is read with its repeats, edits and inactive cells") {
  const std::string deck =
      "-- a field\nNOECHO\nSPECGRID -- sizes\n 3 1 2 1 F /\nMAPUNITS\n 'METRES' /\nPERMX\n 2*1.5 "
      "3\n 3*1D1/ rest\n"
      "COPY\n 'PERMX' 'PERMZ' /\n/\nMULTIPLY\n PERMZ 0.1 2 3 2* 2 2 /\n/\nBOX\n 1 1 1 1 1 1 "
      "/\nACTNUM\n 0 /\nENDBOX\n";
  const io::StoredArray array = io::parse_array(deck, {}, "permz");
  CHECK(array.shape == std::vector<Index>{2, 1, 3});
  CHECK(array.values == std::vector<double>{0, 1.5, 3, 10, 1, 1});
  CHECK(mentions(array.remarks.at(0), "1 cells inactive"));
  CHECK(mentions(array.orientation, "top"));
  CHECK_ERROR(io::parse_array(deck), "PERMX, PERMZ");
  CHECK_FALSE(io::parse_array("PORO\n6*0.2 /\n").states_shape);
  CHECK_ERROR(io::parse_array("DIMENS\n2 2 1 /\nPERMX\n3*1 /\n"),
              "line 4: PERMX has 3 values, but needs 4");
  CHECK_ERROR(io::parse_array("DIMENS\n2 2 1 /\nPERMX\n3*1 1* /\n"), "leaves its value 4 open");
  CHECK_ERROR(io::parse_array("DIMENS\n2 2 1 /\nPERMX\n4*1\n"), "truncated");
  CHECK_ERROR(io::parse_array("DIMENS\n9999 9999 9999 /\n"), "limit");
  CHECK_ERROR(io::parse_array("DIMENS\n2 2 1 /\nINCLUDE\n 'perm.inc' /\n"), "INCLUDE");
  CHECK(io::parse_array("K\n1\n2\n").values == std::vector<double>{1, 2});
}

TEST_CASE("the VTK file of a solution holds its flux and its coefficient, and reads back") {
  const std::string path = scratch("flux.vtk");
  REQUIRE(
      program(
          "solve --diffusion '1 + (y > 0.5)' --centering cell --n 4 --rhs 0 --tol 1e-12 --boundary "
          "'neumann, west=dirichlet(1), east=dirichlet' --output " +
          path)
          .status == 0);
  CHECK(mentions(io::read_text(path), "flux 3 16 double"));
  CHECK(number("effective " + path + ":coefficient --axis x", "conductivity") == near(1.5, 1e-9));
}

}  // namespace modegrid::testing
