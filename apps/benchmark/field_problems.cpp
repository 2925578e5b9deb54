#include "field_problems.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <functional>
#include <numbers>
#include <numeric>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/stencil/field_builder.hpp"

namespace modegrid::benchmark {

namespace {

using std::numbers::pi;
using Point = std::array<double, 3>;
using Cells = std::vector<double>;

Point centre_of(const Offset& cell, const Offset& box) {
  return {(cell[0] + 0.5) / box[0], (cell[1] + 0.5) / box[1], (cell[2] + 0.5) / box[2]};
}

/// Cell-centred finite volumes with harmonic means and upwind convection.
struct Medium {
  Offset box;
  /// A zero is a solid cell, which gets an identity row.
  Cells k = Cells(volume(box), 1);
  Point k_factor{1, 1, 1};
  std::array<Cells, 3> widths{Cells(box[0], 1), Cells(box[1], 1), Cells(box[2], 1)};
  std::array<bool, 3> periodic{};
  /// Nothing flows through the other sides.
  std::array<bool, 3> dirichlet{};
  std::function<Point(const Point&)> flow = {};

  Offset wrapped(Offset cell, int axis) const {
    if (periodic[axis]) cell[axis] = floor_mod(cell[axis], box[axis]);
    return cell;
  }

  double width(int axis, const Offset& cell) const { return widths[axis][cell[axis]]; }

  /// From the centre of a cell to its face.
  double resistance(const Offset& cell, int axis) const {
    const double area = width((axis + 1) % 3, cell) * width((axis + 2) % 3, cell);
    return width(axis, cell) / (2 * k_factor[axis] * k[flatten(cell, box)] * area);
  }

  StencilField matrix() const {
    Grid grid = Grid::dirichlet(box[0], box[1], box[2] > 1 ? box[2] : 0);
    std::ranges::copy(periodic, grid.periodic.begin());
    std::vector<Offset> offsets{Offset{}};
    for (int axis = 0; axis < grid.dim; ++axis) {
      offsets.insert(offsets.begin(), -Offset::along(axis));
      offsets.push_back(Offset::along(axis));
    }
    return {
        grid, offsets, [&](Index row, std::span<double> block) {
          for (Offset cell = grid.row_start(row); cell[0] < box[0]; ++cell[0]) {
            const auto entry = [&](int term) -> double& {
              return block[Index{term} * box[0] + cell[0]];
            };
            for (int term = 0; term <= 2 * grid.dim; ++term) {
              const int axis = std::abs(term - grid.dim) - 1;
              if (axis < 0) continue;
              const bool inside = grid.position(cell + offsets[term]) >= 0;
              double flux =
                  flow ? std::max(0.0, -offsets[term][axis] * flow(centre_of(cell, box))[axis]) : 0;
              if (inside || dirichlet[axis])
                flux += 1 / (resistance(cell, axis) +
                             (inside ? resistance(wrapped(cell + offsets[term], axis), axis) : 0));
              entry(term) = inside ? -flux : 0;
              entry(grid.dim) += flux;
            }
            if (k[flatten(cell, box)] == 0) entry(grid.dim) = 1;
          }
        }};
  }
};

/// Sets the cells in `count` random spheres, or discs, to `value`.
void add_spheres(Medium& medium, int count, std::array<double, 2> radii, double value,
                 std::mt19937_64& random) {
  std::uniform_real_distribution<double> uniform;
  for (int sphere = 0; sphere < count; ++sphere) {
    const Point centre{uniform(random), uniform(random), uniform(random)};
    const double radius = std::lerp(radii[0], radii[1], uniform(random));
    Offset corner;
    Offset extent = kUnitBox;
    for (int axis = 0; axis < 3 && medium.box[axis] > 1; ++axis) {
      corner[axis] = std::max(0, static_cast<int>((centre[axis] - radius) * medium.box[axis]));
      extent[axis] = std::min(medium.box[axis],
                              static_cast<int>((centre[axis] + radius) * medium.box[axis]) + 1) -
                     corner[axis];
    }
    for_each_point(extent, [&](const Offset& step) {
      const Point p = centre_of(corner + step, medium.box);
      if (std::hypot(p[0] - centre[0], p[1] - centre[1], medium.box[2] > 1 ? p[2] - centre[2] : 0) <
          radius)
        medium.k[flatten(corner + step, medium.box)] = value;
    });
  }
}

/// exp(sigma g), where g is white noise under a Gaussian filter, with unit variance.
Cells lognormal(const Offset& box, const Point& lengths, double sigma, std::mt19937_64& random) {
  Cells g(volume(box));
  std::normal_distribution<double> normal;
  for (double& value : g) value = normal(random);
  for (int axis = 0; axis < 3 && lengths[axis] > 0; ++axis) {
    const int half = static_cast<int>(std::lround(4 * lengths[axis]));
    std::vector<double> kernel;
    for (int j = -half; j <= half; ++j)
      kernel.push_back(std::exp(-std::pow(j / lengths[axis], 2) / 2));
    const Index stride = flatten(Offset::along(axis), box);
    Offset starts = box;
    starts[axis] = 1;
    std::vector<double> line(box[axis] + 2 * half);
    for_each_point(starts, [&](const Offset& start) {
      double* first = &g[flatten(start, box)];
      for (int i = 0; i < std::ssize(line); ++i)
        line[i] = first[stride * floor_mod(i - half, box[axis])];
      for (int i = 0; i < box[axis]; ++i)
        first[stride * i] = std::transform_reduce(kernel.begin(), kernel.end(), &line[i], 0.0);
    });
  }
  const double scale = sigma * std::sqrt(static_cast<double>(g.size())) / solver::norm(g);
  for (double& value : g) value = std::exp(scale * value);
  return g;
}

/// Turns the pores solid that reach neither the west nor the east side.
void fill_sealed_pores(Medium& medium) {
  const Grid grid = Grid::dirichlet(medium.box[0], medium.box[1], medium.box[2]);
  Cells reached(medium.k.size());
  std::deque<Offset> open;
  const auto enter = [&](const Offset& cell) {
    const Index i = grid.position(cell);
    if (i < 0 || reached[i] == medium.k[i]) return;
    reached[i] = medium.k[i];
    open.push_back(cell);
  };
  for (Index row = 0; row < grid.rows(); ++row) {
    for (const int x : {0, grid.size[0] - 1}) enter(grid.row_start(row) + Offset{x});
  }
  for (; !open.empty(); open.pop_front()) {
    for (int side = 0; side < 6; ++side)
      enter(open.front() + Offset::along(side / 2, side % 2 * 2 - 1));
  }
  medium.k = std::move(reached);
}

Medium medium_named(const std::string& name, const FieldParameters& parameters) {
  const int n = parameters.n;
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

Buffer random_rhs(Index size, unsigned seed) {
  Buffer b(size);
  solver::fill_random(b, seed);
  return b;
}

}  // namespace

LinearSystem field_problem(const std::string& name, const FieldParameters& parameters) {
  if (name == "cube27" || name == "recirculating") {
    const StencilField a =
        name == "cube27" ? cube27(parameters.n)
                         : recirculating(8 * parameters.n, std::pow(1e-5, parameters.contrast));
    return {a, random_rhs(a.grid().unknowns(), parameters.seed)};
  }
  const Medium medium = medium_named(name, parameters);
  Buffer b = random_rhs(volume(medium.box), parameters.seed);
  const bool floats = medium.dirichlet == std::array<bool, 3>{};
  const double mean = floats ? std::reduce(b.begin(), b.end()) / static_cast<double>(b.size()) : 0;
  for (std::size_t i = 0; i < b.size(); ++i) b[i] = medium.k[i] == 0 ? 0 : b[i] - mean;
  return {medium.matrix(), std::move(b)};
}

}  // namespace modegrid::benchmark
