#include "modegrid/io/grid_files.hpp"

#include <fmt/core.h>

#include <bit>
#include <cstring>

#include "modegrid/base/error.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/matrix_market.hpp"

namespace modegrid::io {
namespace {

static_assert(std::endian::native == std::endian::little,
              "NumPy files are written as little-endian");
constexpr std::string_view kNumpyMagic = "\x93NUMPY";

void write_numpy(std::ostream& out, const Grid& grid, std::span<const double> values) {
  std::string shape = grid.components() > 1 ? fmt::format("{}, ", grid.components()) : "";
  for (int axis = grid.dim - 1; axis >= 0; --axis) shape += fmt::format("{}, ", grid.size[axis]);
  // With the ten bytes before it, the header fills 128.
  const std::string header = fmt::format(
      "{:<117}\n",
      fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}), }}", shape));
  out << kNumpyMagic << '\1' << '\0' << static_cast<char>(header.size()) << '\0' << header;
  out.write(reinterpret_cast<const char*>(values.data()),
            static_cast<std::streamsize>(values.size_bytes()));
}

std::vector<double> parse_numpy(std::string_view bytes) {
  const std::size_t end = bytes.find('\n', bytes.find('}'));
  const std::string_view header = bytes.substr(0, end);
  if (end == std::string_view::npos || (bytes.size() - end - 1) % sizeof(double) != 0 ||
      header.find("'<f8'") == std::string_view::npos) {
    throw Error("expected a whole NumPy array of float64; save it with astype('float64')");
  }
  if (header.find("True") != std::string_view::npos)
    throw Error(
        "the array is in Fortran order; save numpy.ascontiguousarray of it, indexed [y, x]");
  std::vector<double> values((bytes.size() - end - 1) / sizeof(double));
  if (!values.empty())
    std::memcpy(values.data(), bytes.data() + end + 1, values.size() * sizeof(double));
  return values;
}

std::string component_name(const Grid& grid, int component) {
  return grid.components() > 1 ? fmt::format("u{}", component + 1) : "u";
}

void write_csv(std::ostream& out, const Grid& grid, const Placement& placement,
               std::span<const double> values) {
  out << std::string("x,y,z").substr(0, 2 * grid.dim - 1);
  for (int c = 0; c < grid.components(); ++c) out << ',' << component_name(grid, c);
  for_each_point({grid.size[0], grid.size[1], grid.size[2], 1}, [&](const Offset& point) {
    for (int axis = 0; axis < grid.dim; ++axis)
      out << fmt::format("{}{:.15g}", axis == 0 ? '\n' : ',',
                         placement.coordinate(axis, point[axis]));
    for (int c = 0; c < grid.components(); ++c)
      out << fmt::format(",{}",
                         values[flatten(point + Offset::along(kComponentAxis, c), grid.size)]);
  });
  out << '\n';
}

void write_vtk(std::ostream& out, const Grid& grid, const Placement& p,
               std::span<const double> values) {
  const Index points = grid.unknowns() / grid.components();
  out << fmt::format(
      "# vtk DataFile Version 3.0\nmodegrid solution\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS "
      "{} {} {}\nORIGIN {} {} {}\nSPACING {} {} {}\nPOINT_DATA {}\n",
      grid.size[0], grid.size[1], grid.size[2], p.first[0], p.first[1], p.first[2], p.spacing[0],
      p.spacing[1], p.spacing[2], points);
  for (int c = 0; c < grid.components(); ++c) {
    out << "SCALARS " << component_name(grid, c) << " double 1\nLOOKUP_TABLE default\n";
    for (const double value : values.subspan(c * points, points)) out << fmt::format("{}\n", value);
  }
}

}  // namespace

void require_solution_format(const std::string& path) {
  const std::string format = extension_of(path);
  if (format != "mtx" && format != "npy" && format != "csv" && format != "vtk")
    throw Error(fmt::format("'{}' must end in .mtx, .npy, .csv or .vtk", path));
}

void write_solution(const std::string& path, const Grid& grid, const Placement& placement,
                    std::span<const double> values) {
  require_solution_format(path);
  write_file(path, [&, format = extension_of(path)](std::ostream& out) {
    if (format == "npy") return write_numpy(out, grid, values);
    if (format == "csv") return write_csv(out, grid, placement, values);
    if (format == "vtk") return write_vtk(out, grid, placement, values);
    out << "%%MatrixMarket matrix array real general\n" << values.size() << " 1\n";
    for (const double value : values) out << fmt::format("{}\n", value);
  });
}

std::vector<double> read_vector(const std::string& path) {
  const std::string text = read_text(path);
  try {
    return text.starts_with(kNumpyMagic) ? parse_numpy(text) : parse_vector(text);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace modegrid::io
