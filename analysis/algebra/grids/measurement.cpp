#include "modegrid/algebra/grids/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"
#include "modegrid/solver/kernels/vectors.hpp"

namespace modegrid::algebra {
namespace {

double length_of(const std::vector<double>& x) {
  return std::sqrt(std::inner_product(x.begin(), x.end(), x.begin(), 0.0));
}

double dense_modulus(const GridMap& map, bool largest) {
  const auto size = static_cast<int>(map.length);
  fourier::Block transpose(size, size);
  for (int j = 0; j < size; ++j) {
    std::vector<double> column(size);
    column[j] = 1;
    map.apply(column);
    std::ranges::copy(column, &transpose.values()[Index{j} * size]);
  }
  const auto [least, most] = std::ranges::minmax(fourier::eigenvalues(transpose), {},
                                                 [](const Complex& z) { return std::norm(z); });
  return std::abs(largest ? most : least);
}

}  // namespace

std::optional<double> measured_modulus(const GridMap& map, bool largest) {
  constexpr Index kLongestDense = 200;
  if (map.length <= kLongestDense) return dense_modulus(map, largest);
  const double scale = history_of(map, 1).back();
  if (scale == 0) return 0;
  const auto in_own_units = [&](std::span<double> x) {
    map.apply(x);
    for (double& value : x) value /= scale;
  };
  const auto modulus = fourier::extreme_modulus(map.length, in_own_units, largest);
  return modulus ? std::optional(*modulus * scale) : std::nullopt;
}

GridMap perturbed(const GridMap& map, double size) {
  std::vector<Index> order(map.length);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, std::mt19937(1));
  return {map.length, [=](std::span<double> x) {
            const std::vector<double> before(x.begin(), x.end());
            map.apply(x);
            for (Index i = 0; i < map.length; ++i)
              x[i] += (order[i] % 2 == 0 ? size : -size) * before[order[i]];
          }};
}

std::vector<double> history_of(const GridMap& map, int most) {
  std::vector<double> x(map.length);
  solver::fill_random(x, 1);
  const double first = length_of(x);
  std::vector<double> history{1};
  do {
    map.apply(x);
    history.push_back(length_of(x) / first);
  } while (std::ssize(history) <= most && std::abs(std::log10(history.back())) < 12);
  return history;
}

}  // namespace modegrid::algebra
