#include "modegrid/cells/splines.hpp"

#include <array>
#include <vector>

#include "modegrid/cells/basis.hpp"

namespace modegrid::cells {
namespace {

struct Image {
  int cell;
  double weight;
};
using Images = std::array<std::vector<Image>, 3>;

Image image_along(const Mesh& mesh, int axis, int cell) {
  const int centred = mesh.layout.unknowns[0].at[axis] > 0 ? 1 : 0;
  Image image{cell, 1};
  while (!mesh.wraps(axis) && (image.cell < 0 || image.cell + centred > mesh.cells[axis])) {
    const int side = image.cell < 0 ? 0 : 1;
    image = {2 * side * mesh.cells[axis] - centred - image.cell,
             mesh.walls[axis][side] == Wall::fixed ? -image.weight : image.weight};
  }
  return image;
}

template <class Visit>
void for_each_product(const Images& images, Visit visit) {
  for (const Image& z : images[2]) {
    for (const Image& y : images[1]) {
      for (const Image& x : images[0])
        visit(Member{{x.cell, y.cell, z.cell}, 0}, x.weight * y.weight * z.weight);
    }
  }
}

}  // namespace

Link within_walls(const Mesh& mesh, Link link) {
  if (mesh.layout.fields[0].family != Family::spline) return link;
  for (int axis = 0; axis < mesh.layout.dim; ++axis) {
    const Image image = image_along(mesh, axis, link.to.cell[axis]);
    link.to.cell[axis] = image.cell;
    link.value *= image.weight;
  }
  return link;
}

Rows mirrored_at_walls(const Rows& single) {
  Rows rows = single;
  rows.reach = single.from.layout.fields[0].spline_degree + 1;
  rows.add_links = [single, reach = rows.reach](const Member& row, std::vector<Link>& links) {
    const Mesh& mesh = single.from;
    Images images;
    for (int axis = 0; axis < 3; ++axis) {
      images[axis] = {{row.cell[axis], 1}};
      for (int k = 0; k < 2 * reach && !mesh.wraps(axis); ++k) {
        const int cell = k < reach ? -1 - k : mesh.cells[axis] + k - reach;
        const Image image = image_along(mesh, axis, cell);
        if (cell != row.cell[axis] && image.cell == row.cell[axis])
          images[axis].push_back({cell, image.weight});
      }
    }
    for_each_product(images, [&](const Member& image, double sign) {
      const std::size_t first = links.size();
      single.add_links(image, links);
      for (std::size_t k = first; k < links.size(); ++k)
        links[k] = within_walls(mesh, {links[k].to, sign * links[k].value});
    });
  };
  return rows;
}

Rows spline_interpolation(const Mesh& fine, const Mesh& coarse) {
  const Offset factor = fine.cells / coarse.cells;
  const int degree = fine.layout.fields[0].spline_degree;
  std::array<std::vector<double>, 3> weights;
  for (int axis = 0; axis < 3; ++axis) weights[axis] = spline_refinement(degree, factor[axis]);
  const auto add_links = [=](const Member& row, std::vector<Link>& links) {
    // A spline starts so many cells before its own.
    const int lead = (degree + 1) / 2;
    Images sources;
    for (int axis = 0; axis < 3; ++axis) {
      for (int k = 0; k < std::ssize(weights[axis]); ++k) {
        if (const int start = row.cell[axis] - lead - k; start % factor[axis] == 0)
          sources[axis].push_back({start / factor[axis] + lead, weights[axis][k]});
      }
    }
    for_each_product(sources, [&](const Member& source, double weight) {
      links.push_back(within_walls(coarse, {source, weight}));
    });
  };
  return {fine, coarse, add_links, factor, (degree + 2) * reach(factor)};
}

}  // namespace modegrid::cells
