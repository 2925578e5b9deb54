#pragma once

#include <span>
#include <string>
#include <vector>

#include "modegrid/stencil/placement.hpp"
#include "modegrid/stencil/system_layout.hpp"

namespace modegrid::io {

/// Throws unless the path ends in mtx, npy, csv or vtk.
void require_solution_format(const std::string& path);

/// One value for each point, or the three of a vector.
struct NamedValues {
  std::string name;
  std::vector<double> values;
};

/// Several fields take a first axis, or a column each. In CSV and VTK, imaginary parts have columns
/// of their own. Only VTK holds the `further` values.
void write_solution(const std::string& path, const SystemLayout& layout, const Placement& placement,
                    const std::vector<std::span<const double>>& fields,
                    const std::vector<std::span<const double>>& imaginary = {},
                    const std::vector<NamedValues>& further = {});

}  // namespace modegrid::io
