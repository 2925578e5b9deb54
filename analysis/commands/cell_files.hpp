/// The linear system of a problem on cells, in the order of `Numbering`.
#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "modegrid/problem/cell_system.hpp"
#include "modegrid/stencil/system_layout.hpp"

namespace modegrid::analysis {

void write_cell_matrix(std::ostream& out, const CellSystem& system, const SystemLayout& layout);

/// Without `sources`, the problem's own.
void write_cell_sources(const std::string& path, const Problem& problem,
                        std::vector<Field> sources);

}  // namespace modegrid::analysis
