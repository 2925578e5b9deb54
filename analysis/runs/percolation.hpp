/// Which voxels a path across an image can reach.
#pragma once

#include <functional>
#include <vector>

#include "modegrid/stencil/offset.hpp"

namespace modegrid::analysis {

/// Whether a voxel lets anything pass along an axis.
using IsOpen = std::function<bool(Index voxel, int axis)>;

/// Those that hang together with both faces across the axis.
std::vector<bool> joining_faces(const Offset& size, int dim, const IsOpen& is_open, int axis);

/// Whether a path in the periodic image comes back to its start one period further along the axis.
bool winds_around(const Offset& size, int dim, const IsOpen& is_open, int axis);

}  // namespace modegrid::analysis
