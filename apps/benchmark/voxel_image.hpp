#pragma once

#include <cmath>
#include <random>
#include <vector>

#include "modegrid/stencil/offset.hpp"

namespace modegrid::benchmark {

/// A cube of overlapping spherical grains, three voxels in radius, that fill half of it. Pores are
/// 1 and grains 0.
inline std::vector<double> voxel_image(int n) {
  constexpr int kRadius = 3;
  const Offset box = Offset::cube(3, n);
  std::vector<Offset> grain;
  for_each_point(Offset::cube(3, 2 * kRadius + 1), [&](const Offset& p) {
    const Offset o = p - Offset{kRadius, kRadius, kRadius};
    if (o[0] * o[0] + o[1] * o[1] + o[2] * o[2] <= kRadius * kRadius) grain.push_back(o);
  });
  std::vector<double> image(volume(box), 1);
  std::mt19937_64 random(1);
  // The porosity is exp(-grains * their volume / the cube's).
  for (auto left = static_cast<Index>(std::log(2.0) * static_cast<double>(image.size()) /
                                      static_cast<double>(grain.size()));
       left > 0; --left) {
    const Offset centre = unflatten(static_cast<Index>(random() % image.size()), box);
    for (const Offset& o : grain) image[flatten((centre + o) % box, box)] = 0;
  }
  return image;
}

}  // namespace modegrid::benchmark
