#include "modegrid/io/grid_files.hpp"

#include <ostream>
#include <span>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/error.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/grid_arrays.hpp"
#include "modegrid/io/numpy.hpp"

namespace modegrid::io {

namespace {

using Fields = std::vector<std::span<const double>>;

/// Calls `visit(parts)` for each value, in the order in which the matrix numbers the unknowns.
template <class Visit>
void in_stored_order(const SystemLayout& layout, const Fields& fields, const Fields& imaginary,
                     Visit visit) {
  for (std::size_t k = 0; k < fields.size(); ++k) {
    for (Index i = 0; i < std::ssize(fields[k]); ++i) {
      const std::array parts{fields[k][layout.grid_index(i)],
                             imaginary.empty() ? 0 : imaginary[k][layout.grid_index(i)]};
      visit(std::span(parts.data(), imaginary.empty() ? 1 : 2));
    }
  }
}

void write_numpy(std::ostream& out, const SystemLayout& layout, const Fields& fields,
                 const Fields& imaginary) {
  std::vector<Index> shape = shape_of(layout.grid);
  if (layout.grid.components() > 1)
    shape.insert(layout.interleaved ? shape.end() : shape.begin(), layout.grid.components());
  if (fields.size() > 1) shape.insert(shape.begin(), std::ssize(fields));
  write_numpy_header(out, shape, !imaginary.empty());
  in_stored_order(layout, fields, imaginary, [&](std::span<const double> parts) {
    out.rdbuf()->sputn(reinterpret_cast<const char*>(parts.data()),
                       static_cast<std::streamsize>(parts.size_bytes()));
  });
}

/// One for each component of each field.
struct Column {
  std::string name;
  std::span<const double> values;
};

std::vector<Column> columns_of(const Grid& grid, const Fields& fields) {
  const Index points = grid.unknowns() / grid.components();
  std::vector<Column> columns;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    for (int c = 0; c < grid.components(); ++c)
      columns.push_back({fmt::format("u{}{}", grid.components() > 1 ? std::to_string(c + 1) : "",
                                     fields.size() > 1 ? fmt::format("_{}", k + 1) : ""),
                         fields[k].subspan(c * points, points)});
  }
  return columns;
}

void write_csv(std::ostream& out, const Grid& grid, const Placement& placement,
               const std::vector<Column>& columns) {
  out << std::string("x,y,z").substr(0, 2 * grid.dim - 1);
  for (const Column& column : columns) out << ',' << column.name;
  for_each_point({grid.size[0], grid.size[1], grid.size[2], 1}, [&](const Offset& point) {
    for (int axis = 0; axis < grid.dim; ++axis)
      out << fmt::format("{}{:.15g}", axis == 0 ? '\n' : ',',
                         placement.coordinate(axis, point[axis]));
    for (const Column& column : columns)
      out << fmt::format(",{}", column.values[flatten(point, grid.size)]);
  });
  out << '\n';
}

void write_vtk(std::ostream& out, const Grid& grid, const Placement& p,
               const std::vector<Column>& columns, const std::vector<NamedValues>& further) {
  out << fmt::format(
      "# vtk DataFile Version 3.0\nmodegrid solution\nASCII\nDATASET {}\nDIMENSIONS {} {} {}\n",
      p.is_even() ? "STRUCTURED_POINTS" : "RECTILINEAR_GRID", grid.size[0], grid.size[1],
      grid.size[2]);
  if (p.is_even())
    out << fmt::format("ORIGIN {}\nSPACING {}\n", fmt::join(p.first, " "),
                       fmt::join(p.spacing, " "));
  for (int axis = 0; axis < 3 && !p.is_even(); ++axis) {
    out << fmt::format("{}_COORDINATES {} double\n", "XYZ"[axis], grid.size[axis]);
    for (int i = 0; i < grid.size[axis]; ++i) out << fmt::format("{}\n", p.coordinate(axis, i));
  }
  out << fmt::format("POINT_DATA {}\n", grid.unknowns() / grid.components());
  for (const Column& column : columns) {
    out << "SCALARS " << column.name << " double 1\nLOOKUP_TABLE default\n";
    for (const double value : column.values) out << fmt::format("{}\n", value);
  }
  // A reader takes every array of a field, but by default only the first of the scalars.
  if (!further.empty()) out << "FIELD further " << further.size() << '\n';
  for (const auto& [name, values] : further) {
    const std::size_t width = values.size() / columns[0].values.size();
    out << fmt::format("{} {} {} double\n", name, width, columns[0].values.size());
    for (std::size_t first = 0; first < values.size(); first += width)
      out << fmt::format("{}\n", fmt::join(std::span(values).subspan(first, width), " "));
  }
}

}  // namespace

void require_solution_format(const std::string& path) {
  const std::string format = extension_of(path);
  if (format != "mtx" && format != "npy" && format != "csv" && format != "vtk")
    throw Error(fmt::format("'{}' must end in .mtx, .npy, .csv or .vtk", path));
}

void write_solution(const std::string& path, const SystemLayout& layout, const Placement& placement,
                    const Fields& fields, const Fields& imaginary,
                    const std::vector<NamedValues>& further) {
  require_solution_format(path);
  write_file(path, [&, format = extension_of(path)](std::ostream& out) {
    const Grid& grid = layout.grid;
    if (format == "npy") return write_numpy(out, layout, fields, imaginary);
    std::vector<Column> columns = columns_of(grid, fields);
    for (const Column& column : columns_of(grid, imaginary))
      columns.push_back({column.name + "_imag", column.values});
    if (format == "csv") return write_csv(out, grid, placement, columns);
    if (format == "vtk") return write_vtk(out, grid, placement, columns, further);
    out << "%%MatrixMarket matrix array " << (imaginary.empty() ? "real" : "complex")
        << " general\n"
        << grid.unknowns() << ' ' << fields.size() << '\n';
    in_stored_order(layout, fields, imaginary, [&](std::span<const double> parts) {
      out << fmt::format("{}\n", fmt::join(parts, " "));
    });
  });
}

}  // namespace modegrid::io
