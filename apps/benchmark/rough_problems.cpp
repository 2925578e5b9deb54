#include <algorithm>
#include <cmath>

#include "media.hpp"
#include "modegrid/solver/matrix/pieces.hpp"

namespace modegrid::benchmark {

namespace {

/// Flow past bodies: each face conducts by its open fraction, and one side is open.
LinearSystem cut_cells(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Offset box{7 * n / 4, 3 * n / 4, 3 * n / 4, 1};
  Random random(given.seed);
  std::uniform_real_distribution<double> place(0.15, 0.85);
  std::uniform_real_distribution<double> radius(0.06, 0.16);
  std::array<std::array<double, 4>, 12> balls{};
  for (auto& ball : balls)
    ball = {place(random) * box[0], place(random) * box[1], place(random) * box[2],
            radius(random) * box[1]};
  const auto open_part = [&](const Offset& p, const Offset& q) {
    double distance = INFINITY;
    for (const auto& ball : balls) {
      double square = 0;
      for (int a = 0; a < 3; ++a) square += std::pow((p[a] + q[a] + 1) / 2.0 - ball[a], 2);
      distance = std::min(distance, std::sqrt(square) - ball[3]);
    }
    return std::clamp(0.5 + distance, 0.0, 1.0);
  };
  const auto outflow = [&](const Offset& p) {
    return p[0] + 1 == box[0] ? 2 * open_part(p, p + Offset{1}) : 0;
  };
  return with_random_rhs(network(grid_of(box), axes_of(box), open_part, outflow), given.seed,
                         false);
}

/// One implicit step in a board: copper tracks in resin.
LinearSystem heat_step(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Offset box{3 * n / 2, 3 * n / 2, n / 2, 1};
  Random random(given.seed);
  const auto below = [&](int end) { return static_cast<int>(random() % std::max(1, end)); };
  Cells k(volume(box), 0.3);
  for (int track = 0; track < 150; ++track) {
    const Offset corner{below(box[0]), below(box[1]), below(box[2])};
    Offset extent{n / 4 + below(3 * n / 4), 1 + below(3), 2, 1};
    if (below(2) == 0) std::swap(extent[0], extent[1]);
    for_each_point(extent, [&](const Offset& step) {
      if (const Index i = grid_of(box).position(corner + step); i >= 0)
        k[i] = 0.3 * std::pow(400 / 0.3, given.contrast);
    });
  }
  const auto weight = [&](const Offset& p, const Offset& q) {
    return harmonic(k[flatten(p, box)], k[flatten(q, box)]);
  };
  return with_random_rhs(
      network(grid_of(box), axes_of(box), weight, [](const Offset&) { return 1e-3; }), given.seed,
      false);
}

/// A nodal projection with a density ratio of 1000: 27 points, and no Dirichlet side.
LinearSystem nodal(const FieldParameters& given) {
  Medium m{Offset::cube(3, size_or(given, 100))};
  Random random(given.seed);
  std::ranges::fill(m.k, std::pow(1e-3, given.contrast));
  add_spheres(m, 25, {0.04, 0.12}, 1, random);
  const auto tensor = [&](const Offset& cell) {
    const double k = m.k[flatten(cell, m.box)];
    return Tensor{{{k, 0, 0}, {0, k, 0}, {0, 0, k}}};
  };
  return with_random_rhs(elements(m.box, tensor, false), given.seed, true);
}

/// Pressure on a grid that is refined towards all six walls.
LinearSystem cavity(const FieldParameters& given) {
  const int n = size_or(given, 100);
  Medium m{Offset::cube(3, n)};
  const auto node = [&](int j) { return std::tanh(2 * given.contrast * (2.0 * j / n - 1)); };
  for (Cells& widths : m.widths) {
    for (int j = 0; j < n; ++j) widths[j] = node(j + 1) - node(j);
  }
  return with_random_rhs(m.matrix(), given.seed, true);
}

/// A ground survey: an even core with padding that grows by 1.3 a cell, and buried conductors.
LinearSystem resistivity(const FieldParameters& given) {
  const int n = size_or(given, 100);
  Medium m{{6 * n / 5, 6 * n / 5, 7 * n / 10, 1}};
  Random random(given.seed);
  add_spheres(m, 8, {0.04, 0.1}, 100, random);
  std::ranges::transform(m.k, lognormal(m.box, {8, 8, 2}, 0.5, random), m.k.begin(),
                         std::multiplies());
  for (int axis = 0; axis < 3; ++axis) {
    for (int j = 0; j < m.box[axis]; ++j) {
      const int from_side = axis == 2 ? m.box[axis] - 1 - j : std::min(j, m.box[axis] - 1 - j);
      m.widths[axis][j] =
          std::pow(1.3, given.contrast * std::max(0, 15 - from_side)) / (axis == 2 ? 2 : 1);
    }
  }
  const auto weight = [&](const Offset& p, const Offset& q) {
    const int axis = p[0] != q[0] ? 0 : (p[1] != q[1] ? 1 : 2);
    return 1 / (m.resistance(p, axis) + m.resistance(q, axis));
  };
  // No current leaves through the surface.
  const auto far_sides = [&](const Offset& p) {
    double leak = 0;
    for (int axis = 0; axis < 3; ++axis)
      leak +=
          p[axis] + 1 == m.box[axis] || (p[axis] == 0 && axis < 2) ? 1 / m.resistance(p, axis) : 0;
    return leak;
  };
  return with_random_rhs(network(grid_of(m.box), axes_of(m.box), weight, far_sides), given.seed,
                         false);
}

/// A long implicit step of upwind transport in a turbulent flow without divergence.
LinearSystem transport(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Grid grid = Grid::torus(n, n, n);
  Random random(given.seed);
  std::array<Cells, 3> potential;
  for (Cells& part : potential)
    part = smooth_noise(grid.size, {n / 16.0, n / 16.0, n / 16.0}, random);
  // Through the face on the high side of a cell.
  const auto flux = [&](const Offset& p, int axis) {
    const auto slope = [&](int of, int along) {
      return potential[of % 3][grid.position(p)] -
             potential[of % 3][grid.position(p - Offset::along(along % 3))];
    };
    return slope(axis + 2, axis + 1) - slope(axis + 1, axis + 2);
  };
  double squares = 0;
  for_each_point(grid.size, [&](const Offset& p) { squares += std::pow(flux(p, 0), 2); });
  const double typical = std::sqrt(squares / static_cast<double>(grid.unknowns()));
  const auto weight = [&](const Offset& p, const Offset& q) {
    const int axis = p[0] != q[0] ? 0 : (p[1] != q[1] ? 1 : 2);
    const double inflow = q[axis] == (p[axis] + 1) % n ? -flux(p, axis) : flux(q, axis);
    return std::pow(0.1, given.contrast) * typical + std::max(0.0, inflow);
  };
  return with_random_rhs(
      network(grid, axes_of(grid.size), weight, [&](const Offset&) { return typical / 1000; }),
      given.seed, false);
}

/// Heat in a magnetised plasma: 1000 times the conduction along curved lines, some of them closed.
LinearSystem field_lines(const FieldParameters& given) {
  const int m = 10 * size_or(given, 100);
  const Grid cells = Grid::torus(m, m);
  Random random(given.seed);
  const Cells psi = smooth_noise(cells.size, {m / 8.0, m / 8.0, 0}, random);
  const auto tensor = [&, across = std::pow(1e-3, given.contrast)](const Offset& p) {
    const auto slope = [&](const Offset& step) {
      return psi[cells.position(p + step)] - psi[cells.position(p - step)];
    };
    const double angle = std::atan2(-slope({1}), slope({0, 1}));
    const double x = std::cos(angle);
    const double y = std::sin(angle);
    return Tensor{{{across + x * x, x * y}, {x * y, across + y * y}, {}}};
  };
  return with_random_rhs(elements(cells.size, tensor, true), given.seed, false);
}

/// Segmenting a scan by a random walk: weights fall by ten decades across edges, and seeds are few.
LinearSystem walker(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Offset box = Offset::cube(3, n);
  Random random(given.seed);
  Cells scan = smooth_noise(box, {n / 16.0, n / 16.0, n / 16.0}, random);
  for (double& value : scan) value = value > 0.3 ? 1 : 0;
  blur(box, {0.7, 0.7, 0.7}, scan);
  std::normal_distribution<double> noise(0, 0.03);
  std::bernoulli_distribution is_seed(2e-4);
  Cells seeds(scan.size());
  for (std::size_t i = 0; i < scan.size(); ++i) {
    scan[i] += noise(random);
    seeds[i] = is_seed(random) || i == 0 ? 6 : 0;
  }
  const auto weight = [&](const Offset& p, const Offset& q) {
    return std::exp(-130 * given.contrast *
                    std::pow(scan[flatten(p, box)] - scan[flatten(q, box)], 2)) +
           1e-10;
  };
  return with_random_rhs(network(grid_of(box), axes_of(box), weight,
                                 [&](const Offset& p) { return seeds[flatten(p, box)]; }),
                         given.seed, false);
}

/// Makes all cells false but those of the largest piece.
void keep_largest_piece(const Offset& box, std::vector<bool>& is_land) {
  solver::Pieces pieces(volume(box));
  for_each_point(box, [&](const Offset& p) {
    for (const Offset& step : axes_of(box)) {
      const Index other = grid_of(box).position(p + step);
      if (other >= 0 && is_land[other] && is_land[flatten(p, box)])
        pieces.join(flatten(p, box), other);
    }
  });
  std::vector<Index> sizes(is_land.size());
  for (Index i = 0; i < volume(box); ++i) ++sizes[pieces.root(i)];
  const Index largest = std::ranges::max_element(sizes) - sizes.begin();
  for (Index i = 0; i < volume(box); ++i) is_land[i] = pieces.root(i) == largest;
}

/// Animal movement as a circuit: a raster of resistances with roads and lakes, eight neighbours and
/// one ground.
LinearSystem landscape(const FieldParameters& given) {
  const int n = size_or(given, 100);
  const Offset box = Offset::cube(2, 10 * n);
  Random random(given.seed);
  const auto noise = [&](double length) { return smooth_noise(box, {length, length, 0}, random); };
  Cells resistance = noise(3);
  std::ranges::transform(resistance, noise(n), resistance.begin(), [&](double cover, double road) {
    const double plain = cover < -0.5 ? 1 : (cover < 0.3 ? 5 : (cover < 1.2 ? 20 : 100));
    return std::pow(std::abs(road) < 0.012 ? 1000 : plain, given.contrast);
  });
  std::vector<bool> is_land;
  for (const double depth : noise(n / 5.0)) is_land.push_back(depth < 1.2);
  keep_largest_piece(box, is_land);
  const Index ground =
      std::find(is_land.begin() + volume(box) / 2, is_land.end(), true) - is_land.begin();
  const auto weight = [&](const Offset& p, const Offset& q) {
    const std::array at{flatten(p, box), flatten(q, box)};
    return is_land[at[0]] && is_land[at[1]]
               ? 2 / (resistance[at[0]] + resistance[at[1]]) / std::hypot(p[0] - q[0], p[1] - q[1])
               : 0;
  };
  return with_random_rhs(
      network(grid_of(box), {{1}, {0, 1}, {1, 1}, {-1, 1}}, weight,
              [&](const Offset& p) { return flatten(p, box) == ground ? 1 : 0; }),
      given.seed, false);
}

/// A voxel image with 20% porosity and narrow throats.
LinearSystem tight_rock(const FieldParameters& given) {
  Medium m{Offset::cube(3, size_or(given, 100) * 5 / 4)};
  Random random(given.seed);
  // A fifth of a normal distribution lies below this.
  constexpr double kQuantile = -0.8416;
  std::ranges::transform(smooth_noise(m.box, {2, 2, 2}, random), m.k.begin(),
                         [](double value) { return value < kQuantile ? 1 : 0; });
  fill_sealed_pores(m);
  m.dirichlet[0] = true;
  return with_random_rhs(m.matrix(), given.seed, false);
}

}  // namespace

const Generators& rough_problems() {
  static const Generators all{{"cut_cells", cut_cells}, {"transport", transport},
                              {"heat_step", heat_step}, {"field_lines", field_lines},
                              {"landscape", landscape}, {"tight_rock", tight_rock},
                              {"cavity", cavity},       {"walker", walker},
                              {"nodal", nodal},         {"resistivity", resistivity}};
  return all;
}

}  // namespace modegrid::benchmark
