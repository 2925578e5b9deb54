#include <random>

#include "modegrid/fourier/lattices/inverses.hpp"
#include "modegrid/fourier/symbols/largest_eigenvalue.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using lattices::Lattice;
using lattices::Symbol;
using lattices::Vectors;

Lattice random_lattice(int size, unsigned seed) {
  std::mt19937 random(seed);
  const auto below = [&](int end) { return static_cast<int>(random() % end); };
  Lattice a(size, size);
  for (int row = 0; row < size; ++row) {
    a.rows[row].push_back({{}, row, 1});
    for (int k = 0; k < 4; ++k)
      a.rows[row].push_back(
          {{below(3) - 1, below(3) - 1}, below(size), {below(9) - 4.0, below(9) - 4.0}});
  }
  a.tidy();
  return a;
}

}  // namespace

TEST_CASE("symbols of products, adjoints and inverses are those of their parts") {
  const lattices::Phases phi{0.7, -1.9, 0};
  for (unsigned seed = 0; seed < 10; ++seed) {
    const Lattice a = random_lattice(12, seed);
    const Lattice b = random_lattice(12, seed + 50);
    const Vectors dense = Symbol(a, phi).dense();
    CHECK((Symbol(b * a, phi).dense() - Symbol(b, phi) * dense).norm() < 1e-11);
    CHECK((Symbol(a.transposed(true), phi).dense() - dense.adjoint()).norm() < 1e-12);
    CHECK(lattices::inverse_at(a, phi).value()(dense).isIdentity(1e-9));
  }
  Lattice difference(1, 1);
  difference.rows[0] = {{{}, 0, 1}, {{1}, 0, -1}};
  CHECK_FALSE(lattices::inverse_at(difference, {}).has_value());
}

TEST_CASE("the iterated radius is the dense one, or none") {
  const Vectors full = Symbol(random_lattice(120, 1), {0.3, 0.4, 0}).dense();
  const Vectors projector = Vectors::Constant(120, 120, 1.0 / 120);
  int found = 0;
  // The Krylov spaces of all but the first end after a step or two.
  for (const Vectors& matrix :
       {full, projector, Vectors(Vectors::Identity(120, 120) * 0.5 + projector),
        Vectors(Vectors::Zero(120, 120))}) {
    const fourier::Block block = lattices::as_block(matrix);
    const double exact = fourier::spectral_radius(block);
    for (const double bound : {0.0, 0.99 * exact}) {
      const auto radius = fourier::iterated_radius(block, bound);
      CHECK(std::abs(radius.value_or(exact) - exact) < 1e-9);
      found += radius ? 1 : 0;
    }
  }
  CHECK(found >= 4);
}

}  // namespace modegrid::testing
