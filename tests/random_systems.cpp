#include "random_systems.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "modegrid/io/sparse_matrix.hpp"
#include "modegrid/problem/listed_matrix.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

/// Noise, a smooth field or two phases, from 0 to 1.
double level_at(const Offset& p, unsigned kind, double noise) {
  const double smooth =
      (1 + std::sin(0.21 * p[0] + std::sin(0.17 * p[1])) * std::cos(0.13 * p[1] + 0.3 * p[2])) / 2;
  return kind == 0 ? (noise + 1) / 2 : (kind == 1 ? smooth : std::round(smooth));
}

SparseRows rows_of(Index size, const std::vector<io::Triplet>& triplets) {
  return SparseRows::from(io::SparseMatrix::from(size, size, triplets).entries());
}

}  // namespace

Grid random_shape(unsigned seed) {
  std::mt19937 random(seed);
  const auto dim = 1 + random() % 3;
  const auto side = [&, most = std::array{500U, 36U, 9U}[dim - 1]] {
    return static_cast<int>(random() % 5 == 0 ? 1 + random() % 5 : 6 + random() % most);
  };
  const std::array sides{side(), side(), side()};
  return Grid::dirichlet(sides[0], dim > 1 ? sides[1] : 0, dim > 2 ? sides[2] : 0);
}

Hardships random_hardships(unsigned seed) {
  std::mt19937 random(seed + 1000);
  const auto one_of = [&](const std::vector<double>& values) {
    return values[random() % values.size()];
  };
  return {one_of({0, 2, 6, 12}),    one_of({0, 0, 3, 8}),
          one_of({0, 0, 0.1, 0.4}), one_of({0, 0, 0, 1, 10, 1000}),
          random() % 3 == 0,        random() % 5 < 2,
          random() % 10 == 0};
}

SparseRows random_system(const Grid& given, const Hardships& hardships, unsigned seed) {
  Grid grid = given;
  for (int axis = 0; axis < grid.dim; ++axis)
    grid.periodic[axis] = hardships.is_periodic && grid.size[axis] > 5;
  const Index size = grid.unknowns();
  const std::vector<double> noise = random_vector(4 * size + 3, seed);
  std::vector<double> k(size);
  for (Index i = 0; i < size; ++i)
    k[i] = noise[size + i] < 2 * hardships.mask - 1
               ? 0
               : std::pow(10, hardships.contrast *
                                  level_at(unflatten(i, grid.size), seed % 3, noise[i]));
  std::vector<io::Triplet> triplets;
  for (int i = 0; i < size; ++i) {
    const Offset p = unflatten(i, grid.size);
    const double scale = std::pow(10, hardships.row_scales * noise[2 * size + i]) *
                         (hardships.negates_rows && noise[3 * size + i] < 0 ? -1 : 1);
    double diagonal = p[0] == 0 && !hardships.is_singular ? k[i] : 0;
    for (int side = 0; side < 2 * grid.dim; ++side) {
      const int sign = side % 2 * 2 - 1;
      const Index j = grid.position(p + Offset::along(side / 2, sign));
      if (j < 0 || k[i] * k[j] == 0) continue;
      const double weight = 2 * k[i] * k[j] / (k[i] + k[j]) +
                            std::max(0.0, sign * hardships.flow * noise[4 * size + side / 2]);
      triplets.push_back({i, static_cast<int>(j), -scale * weight});
      diagonal += weight;
    }
    triplets.push_back({i, i, scale * (diagonal == 0 ? 1 : diagonal)});
  }
  return rows_of(size, triplets);
}

SparseRows shuffled(const SparseRows& a, unsigned seed, std::vector<int>* old_numbers) {
  std::vector<int> number(a.size());
  std::iota(number.begin(), number.end(), 0);
  std::shuffle(number.begin(), number.end(), std::mt19937(seed));
  std::vector<io::Triplet> triplets;
  if (old_numbers != nullptr) old_numbers->resize(a.size());
  for (int i = 0; i < a.size(); ++i) {
    a.for_each(i, [&](int j, double value) { triplets.push_back({number[i], number[j], value}); });
    if (old_numbers != nullptr) (*old_numbers)[number[i]] = i;
  }
  return rows_of(a.size(), triplets);
}

std::vector<double> product(const SparseRows& a, const std::vector<double>& x) {
  std::vector<double> b(x.size());
  for (Index i = 0; i < a.size(); ++i)
    a.for_each(i, [&](int j, double value) { b[i] += value * x[j]; });
  return b;
}

Problem problem_of(const SparseRows& a, const std::optional<Grid>& grid) {
  return assemble({analysis::matrix_equation({a.entries()}, {.grid = grid})});
}

}  // namespace modegrid::testing
