#include "modegrid/io/foreign_formats.hpp"
#include "modegrid/base/error.hpp"

#include <array>
#include <regex>
#include <string_view>

#include <fmt/format.h>

namespace modegrid::io {

namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view start;
  const char* format;
  const char* conversion;
};

constexpr const char* kFromPetsc =
    "read it with PetscBinaryIO and save it with scipy.io.mmwrite or numpy.save, or view it with "
    "the format ascii_matrixmarket";
constexpr const char* kFromImage = "save it as PNG or TIFF, which keep each label as it is";
constexpr const char* kOnlyArrays =
    "such a file can hold only an array, such as a coefficient or a mask";
constexpr const char* kFromHdf5 =
    "read it with h5py, and save it with numpy.save or scipy.io.mmwrite";

constexpr std::array<Signature, 17> kSignatures{
    {{"MATLAB 7.3", "a MATLAB .mat file of version 7.3", kFromHdf5},
     {"MATLAB ", "a MATLAB .mat file",
      "convert it with scipy.io.mmwrite('a.mtx', scipy.io.loadmat(FILE)['A']), or save an array "
      "with writematrix"},
     {"\x89HDF", "an HDF5 file",
      "name a data set of an unpacked file, as FILE:/name; save a matrix with scipy.io.mmwrite"},
     {"\x00\x12\x7b\x50"sv, "a PETSc binary matrix", kFromPetsc},
     {"\x00\x12\x7b\x4e"sv, "a PETSc binary vector", kFromPetsc},
     {"\0\0\0\0\x00\x12\x7b"sv, "a PETSc binary file", kFromPetsc},
     {"\x89PNG", "a PNG image", kOnlyArrays},
     {"II*\0"sv, "a TIFF image", kOnlyArrays},
     {"MM\0*"sv, "a TIFF image", kOnlyArrays},
     {"\xff\xd8\xff", "a JPEG image", kFromImage},
     {"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"},
     {"PAR1", "a Parquet table", "save it with pandas' to_csv"},
     {"X\n\0\0"sv, "an R data file", "save it with write.csv or Matrix::writeMM"},
     {"# vtk ", "a VTK file", "use .npy, .mtx or .csv"},
     {"BZh", "compressed by bzip2", "unpack it with bunzip2"},
     {"\xfd"
      "7zXZ",
      "compressed by xz", "unpack it with unxz"},
     {"\x28\xb5\x2f\xfd", "compressed by zstd", "unpack it with unzstd"}}};

/// Its third line starts with a type such as RUA, and its fourth with a Fortran format.
bool is_harwell_boeing(std::string_view bytes) {
  static const std::regex header(R"([^\n]*\n[ 0-9\r]+\n[rcpi][suhzr][ae] [ 0-9\r]+\n *\()",
                                 std::regex::icase);
  const std::string_view head = bytes.substr(0, 400);
  return head.find('(') != std::string_view::npos &&
         std::regex_search(head.begin(), head.end(), header,
                           std::regex_constants::match_continuous);
}

Error foreign(const char* format, const char* conversion) {
  return Error{fmt::format("this is {}, which is not read here; {}", format, conversion)};
}

}  // namespace

void reject_foreign_format(std::string_view bytes) {
  for (const Signature& known : kSignatures) {
    if (bytes.starts_with(known.start)) throw foreign(known.format, known.conversion);
  }
  if (bytes.size() > 262 && bytes.substr(257, 5) == "ustar")
    throw foreign("a tar archive", "unpack it with tar -xf");
  if (is_harwell_boeing(bytes))
    throw foreign("a Harwell-Boeing file",
                  "convert it with scipy.io.mmwrite('a.mtx', scipy.io.hb_read(FILE))");
}

}  // namespace modegrid::io
