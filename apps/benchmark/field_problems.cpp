#include "field_problems.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "media.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::benchmark {

namespace {

using std::numbers::pi;

Medium medium_named(const std::string& name, const FieldParameters& parameters) {
  const int n = size_or(parameters, 128);
  const double light = std::pow(1e-3, parameters.contrast);
  std::mt19937_64 random(parameters.seed);
  Medium m{name == "aquifer" || name == "droplets" ? Offset::cube(2, 8 * n)
           : name == "reservoir" ? Offset{60 * n / 128, 220 * n / 128, 85 * n / 128, 1}
                                 : Offset::cube(3, n)};
  if (name == "channel") {
    m.periodic = {true, false, true};
    m.widths = {Cells(n, 2 * pi / n), Cells(n), Cells(n, pi / n)};
    const auto node = [n](int j) { return std::tanh(2.2 * (2.0 * j / n - 1)) / std::tanh(2.2); };
    for (int j = 0; j < n; ++j) m.widths[1][j] = node(j + 1) - node(j);
  } else if (name == "smooth") {
    m.dirichlet.fill(true);
    for_each_point(m.box, [&](const Offset& cell) {
      double exponent = 2 * parameters.contrast;
      for (const double x : centre_of(cell, m.box)) exponent *= std::sin(2 * pi * x);
      m.k[flatten(cell, m.box)] = std::exp(exponent);
    });
  } else if (name == "bubbles") {
    std::ranges::fill(m.k, light);
    add_spheres(m, 40, {0.03, 0.1}, 1, random);
  } else if (name == "reservoir") {
    m.k = lognormal(m.box, {3, 6, 0.5}, 3 * parameters.contrast, random);
    m.k_factor[2] = 0.1;
    m.widths = {Cells(m.box[0], 20), Cells(m.box[1], 10), Cells(m.box[2], 2)};
    m.dirichlet[1] = true;
  } else if (name == "porous") {
    add_spheres(m, 700, {0.04, 0.08}, 0, random);
    fill_sealed_pores(m);
    m.dirichlet[0] = true;
  } else if (name == "plume") {
    std::ranges::fill(m.k, light * n);
    m.dirichlet.fill(true);
    m.flow = [](const Point& p) {
      const double x = 2 * p[0] - 1;
      const double y = 2 * p[1] - 1;
      return Point{2 * y * (1 - x * x), -2 * x * (1 - y * y), 0.5};
    };
  } else if (name == "aquifer") {
    m.k = lognormal(m.box, {4, 4, 0}, 2 * parameters.contrast, random);
    m.dirichlet[0] = true;
  } else if (name == "droplets") {
    add_spheres(m, 60, {0.01, 0.05}, light, random);
  } else if (name != "projection") {
    throw Error("there is no field problem '" + name + "'");
  }
  return m;
}

StencilField cube27(int n) {
  Stencil<double> stencil(3);
  for_each_point(Offset::cube(3, 3), [&](const Offset& p) {
    stencil.add(p - Offset{1, 1, 1}, -1);
  });
  stencil.add({}, 27);
  return {Grid::dirichlet(n, n, n), stencil};
}

/// Upwind differences for one vortex, on the interior vertices of m x m cells.
StencilField recirculating(int m, double eps) {
  const Grid grid = Grid::dirichlet(m - 1, m - 1);
  const std::vector<Offset> offsets{{0, -1}, {-1, 0}, {0, 0}, {1, 0}, {0, 1}};
  const Index nx = m - 1;
  return {grid, offsets, [&](Index row, std::span<double> block) {
            const double y = pi * static_cast<double>(row + 1) / m;
            for (Index i = 0; i < nx; ++i) {
              const double x = pi * static_cast<double>(i + 1) / m;
              for (const int t : {0, 1, 3, 4}) {
                const double outflow = offsets[t][1] * std::cos(x) * std::sin(y) -
                                       offsets[t][0] * std::sin(x) * std::cos(y);
                block[t * nx + i] = -eps - std::max(0.0, -outflow / m);
                block[2 * nx + i] -= block[t * nx + i];
              }
            }
            drop_outside(grid, offsets, row, block);
          }};
}

}  // namespace

LinearSystem field_problem(const std::string& name, const FieldParameters& parameters) {
  for (const Generators* group : {&rough_problems(), &further_problems()}) {
    if (group->contains(name)) return group->at(name)(parameters);
  }
  if (name == "cube27")
    return with_random_rhs(cube27(size_or(parameters, 128)), parameters.seed, false);
  if (name == "recirculating")
    return with_random_rhs(
        recirculating(8 * size_or(parameters, 128), std::pow(1e-5, parameters.contrast)),
        parameters.seed, false);
  const Medium medium = medium_named(name, parameters);
  return with_random_rhs(medium.matrix(), parameters.seed,
                         medium.dirichlet == std::array<bool, 3>{});
}

}  // namespace modegrid::benchmark
