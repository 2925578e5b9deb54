#pragma once

#include <span>
#include <string>
#include <vector>

#include "modegrid/stencil/placement.hpp"
#include "modegrid/stencil/system_layout.hpp"

namespace modegrid::io {

/// Throws unless the path ends in mtx, npy, csv or vtk.
void require_solution_format(const std::string& path);

/// Several fields take a first axis, or a column each. In CSV and VTK, imaginary parts have columns
/// of their own.
void write_solution(const std::string& path, const SystemLayout& layout, const Placement& placement,
                    const std::vector<std::span<const double>>& fields,
                    const std::vector<std::span<const double>>& imaginary = {});

}  // namespace modegrid::io
