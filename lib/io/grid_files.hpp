#pragma once

#include <span>
#include <vector>

#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/placement.hpp"

namespace modegrid::io {

/// Throws unless the path ends in mtx, npy, csv or vtk.
void require_solution_format(const std::string& path);
void write_solution(const std::string& path, const Grid& grid, const Placement& placement,
                    std::span<const double> values);

/// Reads .npy, Matrix Market, CSV or plain numbers.
std::vector<double> read_vector(const std::string& path);

}  // namespace modegrid::io
