/// What the benchmark problems are built from.
#pragma once

#include <array>
#include <functional>
#include <random>
#include <vector>

#include "field_problems.hpp"

namespace modegrid::benchmark {

using Point = std::array<double, 3>;
using Cells = std::vector<double>;
using Random = std::mt19937_64;
using CellValue = std::function<double(const Offset& cell)>;

inline Point centre_of(const Offset& cell, const Offset& box) {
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

  StencilField matrix() const;
};

/// Sets the cells in `count` random spheres, or discs, to `value`.
void add_spheres(Medium& medium, int count, std::array<double, 2> radii, double value,
                 Random& random);
inline double harmonic(double a, double b) { return 2 * a * b / (a + b); }

/// A periodic Gaussian filter.
void blur(const Offset& box, const Point& lengths, Cells& g);
/// White noise under that filter, with unit variance.
Cells smooth_noise(const Offset& box, const Point& lengths, Random& random);
/// exp(sigma g) for such a noise g.
Cells lognormal(const Offset& box, const Point& lengths, double sigma, Random& random);
/// Turns the pores solid that reach neither the west nor the east side.
void fill_sealed_pores(Medium& medium);

/// `weight(p, q)` is how strongly the equation of p leans on its neighbour q, one of `steps` or
/// their opposites away. A cell with no link and no leak gets an identity row.
StencilField network(const Grid& grid, const std::vector<Offset>& steps,
                     const std::function<double(const Offset& p, const Offset& q)>& weight,
                     const CellValue& leak);
Grid grid_of(const Offset& box);
std::vector<Offset> axes_of(const Offset& box);

/// Multilinear elements on the vertices of `box` cells, for a tensor in each cell. With `walls`,
/// the sides are held at zero.
using Tensor = std::array<Point, 3>;
StencilField elements(const Offset& box, const std::function<Tensor(const Offset& cell)>& tensor,
                      bool walls);

/// With a random right-hand side, which is zero in identity rows, and has no mean if the matrix
/// `floats`.
LinearSystem with_random_rhs(StencilField matrix, unsigned seed, bool floats);

}  // namespace modegrid::benchmark
