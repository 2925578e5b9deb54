/// B-splines between walls. One beyond a wall joins its mirror image, with a minus sign if the wall
/// is fixed, so that a mesh has one unknown a cell and the coarse spaces nest.
#pragma once

#include "modegrid/cells/mesh.hpp"

namespace modegrid::cells {

/// The link to the image within the walls. It leaves those to other families alone.
Link within_walls(const Mesh& mesh, Link link);

/// From the rows of single splines, to those of the joined ones.
Rows mirrored_at_walls(const Rows& single);

/// Each coarse spline as a sum of fine ones. The meshes must nest.
Rows spline_interpolation(const Mesh& fine, const Mesh& coarse);

}  // namespace modegrid::cells
