#include <algorithm>
#include <cmath>
#include <numbers>

#include "media.hpp"

namespace modegrid::benchmark {

namespace {

using std::numbers::pi;

/// The power grid of a chip: layers of wires that alternate in direction and thicken upwards, with
/// sparse vias and pads.
LinearSystem power_grid(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Offset box{7 * n / 2, 7 * n / 2, 8, 1};
  const auto weight = [](const Offset& p, const Offset& q) {
    const int layer = std::min(p[2], q[2]);
    if (p[2] != q[2]) return p[0] % (2 + layer) == 0 && p[1] % (2 + layer) == 0 ? 5.0 : 1e-4;
    return (p[0] != q[0]) == (layer % 2 == 0) ? std::pow(2, layer) : 1e-3;
  };
  const auto pads = [](const Offset& p) {
    return p[2] == 7 && p[0] % 40 == 0 && p[1] % 40 == 0 ? 100 : 0;
  };
  return with_random_rhs(network(grid_of(box), axes_of(box), weight, pads), given.seed, false);
}

/// The potential in a battery electrode: grains and a conducting binder in an electrolyte, with a
/// reaction on the grains.
LinearSystem electrode(const FieldParameters& given) {
  Medium m{Offset::cube(3, size_or(given, 100))};
  Random random(given.seed);
  std::ranges::transform(
      smooth_noise(m.box, {1.5, 1.5, 1.5}, random), m.k.begin(),
      [&](double value) { return value > 0.9 ? std::pow(500, given.contrast) : 1; });
  add_spheres(m, 600, {0.03, 0.08}, 0.01, random);
  const auto k = [&](const Offset& p) { return m.k[flatten(p, m.box)]; };
  return with_random_rhs(
      network(
          grid_of(m.box), axes_of(m.box),
          [&](const Offset& p, const Offset& q) { return harmonic(k(p), k(q)); },
          [&](const Offset& p) { return (p[2] == 0 ? 2 * k(p) : 0) + (k(p) < 1 ? 1e-6 : 0); }),
      given.seed, false);
}

/// The vector potential in an electric motor, on a polar grid: toothed iron on both sides of a
/// finely meshed gap.
LinearSystem motor(const FieldParameters& given) {
  const int n = size_or(given, 100);
  Grid grid = Grid::dirichlet(20 * n, 5 * n);
  grid.periodic[0] = true;
  const auto radius = [&](double j) {
    return 0.6 + 0.4 * std::sinh(3 * (2 * j / grid.size[1] - 1)) / std::sinh(3);
  };
  const auto reluctivity = [&](const Offset& p) {
    const double depth = std::abs(radius(p[1]) - 0.6);
    const bool is_slot = depth < 0.2 && std::sin((radius(p[1]) > 0.6 ? 36 : 28) * 2 * pi * p[0] /
                                                 grid.size[0]) > 0.2;
    return depth < 0.004 || is_slot ? 1 : std::pow(2000, -given.contrast);
  };
  const auto weight = [&](const Offset& p, const Offset& q) {
    const double j = (p[1] + q[1]) / 2.0;
    const double aspect = radius(j) * 2 * pi / grid.size[0] / (radius(j + 0.5) - radius(j - 0.5));
    return harmonic(reluctivity(p), reluctivity(q)) * (p[1] != q[1] ? aspect : 1 / aspect);
  };
  const auto housing = [&](const Offset& p) {
    return p[1] + 1 == grid.size[1] ? weight(p, p + Offset{0, 1}) : 0;
  };
  return with_random_rhs(network(grid, axes_of(grid.size), weight, housing), given.seed, false);
}

/// The potential in heart muscle: 27 points, with fibres that turn through the wall and conduct ten
/// times better.
LinearSystem heart(const FieldParameters& given) {
  const Offset box = Offset::cube(3, size_or(given, 100));
  const auto tensor = [&, along = std::pow(10, given.contrast) - 1](const Offset& cell) {
    const Point at = centre_of(cell, box);
    const double angle = 2 * pi / 3 * (at[2] - 0.5) + 0.5 * std::sin(2 * pi * at[0]);
    const Point fibre{std::cos(angle), std::sin(angle), 0};
    Tensor k{};
    for (int i = 0; i < 9; ++i)
      k[i / 3][i % 3] = (i / 3 == i % 3 ? 1 : 0) + along * fibre[i / 3] * fibre[i % 3];
    return k;
  };
  return with_random_rhs(elements(box, tensor, true), given.seed, false);
}

/// The pressure in a rough bearing, by Reynolds' equation: the cube of a gap that nearly closes,
/// and a drag along x.
LinearSystem bearing(const FieldParameters& given) {
  const Offset box = Offset::cube(2, 10 * size_or(given, 100));
  Random random(given.seed);
  Cells gap = smooth_noise(box, {12, 2, 0}, random);
  for (double& value : gap) value = std::max(0.02, 1 + 0.6 * given.contrast * value);
  const auto h = [&](const Offset& p) { return gap[flatten(p, box)]; };
  const auto weight = [&](const Offset& p, const Offset& q) {
    return harmonic(std::pow(h(p), 3), std::pow(h(q), 3)) + (q[0] < p[0] ? 0.05 * h(q) : 0);
  };
  const auto edges = [&](const Offset& p) {
    return p[0] == 0 || p[1] == 0 || p[0] + 1 == box[0] || p[1] + 1 == box[1]
               ? 2 * std::pow(h(p), 3)
               : 0;
  };
  return with_random_rhs(network(grid_of(box), axes_of(box), weight, edges), given.seed, false);
}

}  // namespace

const Generators& further_problems() {
  static const Generators all{{"power_grid", power_grid},
                              {"electrode", electrode},
                              {"motor", motor},
                              {"heart", heart},
                              {"bearing", bearing}};
  return all;
}

}  // namespace modegrid::benchmark
