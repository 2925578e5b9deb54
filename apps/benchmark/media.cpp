#include "media.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>

#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"

namespace modegrid::benchmark {

Grid grid_of(const Offset& box) { return Grid::dirichlet(box[0], box[1], box[2] > 1 ? box[2] : 0); }

std::vector<Offset> axes_of(const Offset& box) {
  std::vector<Offset> steps{{1}, {0, 1}, {0, 0, 1}};
  steps.resize(box[2] > 1 ? 3 : 2);
  return steps;
}

StencilField Medium::matrix() const {
  Grid grid = grid_of(box);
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

void add_spheres(Medium& medium, int count, std::array<double, 2> radii, double value,
                 Random& random) {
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

void blur(const Offset& box, const Point& lengths, Cells& g) {
  for (int axis = 0; axis < 3 && lengths[axis] > 0; ++axis) {
    const int half = static_cast<int>(std::lround(4 * lengths[axis]));
    std::vector<double> kernel;
    for (int j = -half; j <= half; ++j)
      kernel.push_back(std::exp(-std::pow(j / lengths[axis], 2) / 2));
    const double total = std::reduce(kernel.begin(), kernel.end());
    for (double& weight : kernel) weight /= total;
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
}

Cells smooth_noise(const Offset& box, const Point& lengths, Random& random) {
  Cells g(volume(box));
  std::normal_distribution<double> normal;
  for (double& value : g) value = normal(random);
  blur(box, lengths, g);
  const double scale = std::sqrt(static_cast<double>(g.size())) / solver::norm(g);
  for (double& value : g) value *= scale;
  return g;
}

Cells lognormal(const Offset& box, const Point& lengths, double sigma, Random& random) {
  Cells g = smooth_noise(box, lengths, random);
  for (double& value : g) value = std::exp(sigma * value);
  return g;
}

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

StencilField network(const Grid& grid, const std::vector<Offset>& steps,
                     const std::function<double(const Offset& p, const Offset& q)>& weight,
                     const CellValue& leak) {
  std::vector<Offset> offsets{Offset{}};
  for (const Offset& step : steps) offsets.insert(offsets.end(), {step, -step});
  std::ranges::sort(offsets);
  const Index nx = grid.size[0];
  return {grid, offsets, [&](Index row, std::span<double> block) {
            for (Offset p = grid.row_start(row); p[0] < nx; ++p[0]) {
              double diagonal = leak(p);
              for (Index t = 0; t < std::ssize(offsets); ++t) {
                if (offsets[t] == Offset{} || grid.position(p + offsets[t]) < 0) continue;
                diagonal -= block[t * nx + p[0]] = -weight(p, (p + offsets[t]) % grid.size);
              }
              block[std::ssize(steps) * nx + p[0]] = diagonal == 0 ? 1 : diagonal;
            }
          }};
}

namespace {

/// The integral over a unit cell of the derivative along i of corner p's function, times that along
/// j of q's.
double element_entry(const Offset& p, const Offset& q, int i, int j, int dim) {
  double product = 1;
  for (int a = 0; a < dim; ++a) {
    const double slopes = (a == i ? 2 * p[a] - 1 : 1) * (a == j ? 2 * q[a] - 1 : 1);
    product *=
        slopes * (a == i && a == j ? 1 : (a == i || a == j ? 0.5 : (p[a] == q[a] ? 2 : 1) / 6.0));
  }
  return product;
}

}  // namespace

StencilField elements(const Offset& box, const std::function<Tensor(const Offset& cell)>& tensor,
                      bool walls) {
  const int dim = box[2] > 1 ? 3 : 2;
  const Offset one = Offset::cube(dim, 2) - kUnitBox;
  const Grid grid = grid_of(box + one);
  const Grid cells = grid_of(box);
  std::vector<Offset> offsets;
  std::vector<Offset> corners;
  for_each_point(Offset::cube(dim, 3), [&](const Offset& p) { offsets.push_back(p - one); });
  for_each_point(Offset::cube(dim, 2), [&](const Offset& p) { corners.push_back(p); });
  std::vector<Tensor> integrals;
  for (const Offset& p : corners) {
    for (const Offset& q : corners) {
      Tensor& integral = integrals.emplace_back();
      for (int k = 0; k < dim * dim; ++k)
        integral[k / dim][k % dim] = element_entry(p, q, k / dim, k % dim, dim);
    }
  }
  const auto is_held = [&](const Offset& p) {
    return walls && (cells.position(p) < 0 || cells.position(p - one) < 0);
  };
  const Index nx = grid.size[0];
  return {grid, offsets, [&](Index row, std::span<double> block) {
            for (Offset vertex = grid.row_start(row); vertex[0] < nx; ++vertex[0]) {
              if (is_held(vertex)) block[std::ssize(offsets) / 2 * nx + vertex[0]] = 1;
              for (std::size_t p = 0; p < corners.size() && !is_held(vertex); ++p) {
                const Offset cell = vertex - corners[p];
                if (cells.position(cell) < 0) continue;
                const Tensor k = tensor(cell);
                for (std::size_t q = 0; q < corners.size(); ++q) {
                  if (is_held(cell + corners[q])) continue;
                  double& entry =
                      block[flatten(corners[q] - corners[p] + one, Offset::cube(dim, 3)) * nx +
                            vertex[0]];
                  for (int i = 0; i < dim; ++i)
                    entry += std::inner_product(k[i].begin(), k[i].end(),
                                                integrals[p * corners.size() + q][i].begin(), 0.0);
                }
              }
            }
          }};
}

LinearSystem with_random_rhs(StencilField matrix, unsigned seed, bool floats) {
  Buffer b(matrix.grid().unknowns());
  solver::fill_random(b, seed);
  if (floats) solver::shift(-solver::sum(b) / static_cast<double>(b.size()), b);
  for (const Index i : solver::fixed_unknowns(matrix)) b[i] = 0;
  return {std::move(matrix), std::move(b)};
}

}  // namespace modegrid::benchmark
