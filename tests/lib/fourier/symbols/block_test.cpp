#include <array>
#include <cmath>
#include <complex>
#include <numeric>
#include <vector>

#include "modegrid/fourier/symbols/symbol.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

using fourier::Block;
using fourier::Complex;

Block random_block(int size, unsigned seed, bool diagonal = false) {
  Block block = diagonal ? Block::diagonal(size) : Block(size, size);
  const std::vector<double> values = random_vector(2 * std::ssize(block.values()), seed);
  for (std::size_t i = 0; i < block.values().size(); ++i)
    block.values()[i] = {values[2 * i], values[2 * i + 1]};
  return block;
}

double gap(const Block& a, const Block& b) {
  return frobenius_norm(a.dense() - b.dense()) / frobenius_norm(b);
}

PeriodicStencil random_periodic(const Offset& period, unsigned seed) {
  return {2, period, [&](const Offset& point) {
            return random_stencil(2, seed + 7 * static_cast<unsigned>(flatten(point, period)), 1.2);
          }};
}

}  // namespace

TEST_CASE("blocks obey the laws of matrices, whether dense or diagonal") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const int size = std::array{1, 2, 3, 4, 8, 20}[seed % 6];
    const Block a = random_block(size, seed, seed / 6 % 2 == 1);
    const Block b = random_block(size, seed + 100, seed >= 12);
    CHECK(gap(a * b, a.dense() * b.dense()) < 1e-14);
    CHECK(gap(adjoint(a * b), adjoint(b) * adjoint(a)) < 1e-14);
    CHECK(gap(power(a, 5), a * a * a * a * a) < 1e-13);
    CHECK(gap(a * inverse(a, 0).value(), Block::identity(size)) < 1e-11);
    CHECK(abs_determinant(a * b) == near(abs_determinant(a) * abs_determinant(b), 1e-10));
  }
  CHECK_FALSE(inverse(Block(3, 3), 0).has_value());
}

TEST_CASE("eigenvalues give the trace and the determinant, and the norm bound never lies") {
  for (unsigned seed = 0; seed < 30; ++seed) {
    const Block a = random_block(1 + static_cast<int>(seed % 10), seed);
    const std::vector<Complex> values = eigenvalues(a);
    CHECK(std::abs(std::accumulate(values.begin(), values.end(), Complex()) - trace(a)) < 1e-11);
    CHECK(std::abs(std::accumulate(values.begin(), values.end(), Complex(1),
                                   std::multiplies<>())) == near(abs_determinant(a), 1e-9));
    CHECK(hermitian_radius(adjoint(a) * a) == near(spectral_radius(adjoint(a) * a), 1e-9));
    CHECK_FALSE(radius_is_below(a, 0.999 * spectral_radius(a)));
    CHECK(radius_is_below(a, 2 * spectral_radius(a)));
  }
}

TEST_CASE("a harmonic block says what a periodic stencil does to a wave") {
  const Offset period{2, 3, 1, 1};
  const PeriodicStencil a = random_periodic(period, 1);
  const fourier::Harmonics harmonics({0.4, -0.3, 0}, period, 2);
  const Block block = fourier::Symbol(a, period)(harmonics);
  const auto wave = [&](Index k, const Offset& point) {
    const fourier::Frequency theta = harmonics.frequency(unflatten(k, period));
    return std::polar(1.0, theta[0] * point[0] + theta[1] * point[1]);
  };
  for (int column = 0; column < 6; ++column) {
    for_each_point({4, 4, 1, 1}, [&](const Offset& point) {
      Complex difference = 0;
      for (const auto& [offset, value] : a.at(point))
        difference += value * wave(column, point + offset);
      for (int row = 0; row < 6; ++row) difference -= block(row, column) * wave(row, point);
      CHECK(std::abs(difference) < 1e-12);
    });
  }
  const PeriodicStencil b = random_periodic({2, 1, 1, 1}, 50);
  CHECK(gap(fourier::Symbol(a * b, period)(harmonics),
            block * fourier::Symbol(b, period)(harmonics)) < 1e-13);
  CHECK(gap(fourier::Symbol(adjoint(a), period)(harmonics), adjoint(block)) < 1e-13);
}

}  // namespace modegrid::testing
