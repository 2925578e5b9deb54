/// Interpolations as rows: one for each fine unknown, with links to coarse ones.
#pragma once

#include <string>
#include <vector>

#include "modegrid/cells/stencils.hpp"

namespace modegrid::cells {

inline const std::vector<std::string> kInterpolationWords{
    "element", "bilinear", "bilinear-velocity", "hexagon", "quincunx"};

/// Each entry is a coarse basis function at a fine unknown's place: that of the element, or one
/// that is linear between the nodes. The meshes need not nest.
Rows basis_interpolation(const Mesh& fine, const Mesh& coarse, bool linear, bool linear_pressure);

/// From the four nearest points of a red-black coarse grid.
Rows quincunx_interpolation(const Mesh& fine, const Mesh& coarse);

/// A tap's row is a fine unknown, its column a coarse one, and its offset leads from the coarse
/// cell's corner to the fine cell. The meshes must nest.
Rows stencil_interpolation(const Mesh& fine, const Mesh& coarse, const std::vector<Tap>& taps,
                           const Parameters& parameters);

}  // namespace modegrid::cells
