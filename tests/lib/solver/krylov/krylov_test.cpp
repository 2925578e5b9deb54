#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/row_operator.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

using solver::ConstView;
using solver::Krylov;
using solver::View;

struct Iterated {
  solver::Result result;
  std::vector<double> x;
};

Iterated iterate(
    Krylov kind, const solver::LinearMap& matrix, const std::vector<double>& b,
    const solver::LinearMap& preconditioner = [](ConstView r, View z) { solver::copy(r, z); },
    int restart = 30) {
  std::vector<double> x(b.size());
  std::vector<double> scratch(b.size());
  solver::Options options;
  options.tolerance = 1e-10;
  options.krylov = kind;
  solver::Monitor monitor(options, solver::norm(b), solver::norm(b), [] { return 0.0; });
  solver::run_krylov(kind, {matrix, preconditioner, restart, scratch}, b, x, true, monitor);
  return {monitor.result(), x};
}

/// A diagonal matrix with the values 1 to `count`, over and over.
solver::LinearMap with_eigenvalues(int count, double exponent = 1) {
  return [=](ConstView in, View out) {
    for (int i = 0; i < std::ssize(in); ++i) out[i] = std::pow(1 + i % count, exponent) * in[i];
  };
}

}  // namespace

TEST_CASE("each method ends after as many steps as there are distinct eigenvalues") {
  for (const Krylov kind : {Krylov::cg, Krylov::bicgstab, Krylov::cgs, Krylov::gmres}) {
    for (int count = 1; count <= 5; ++count) {
      const std::vector<double> b = random_vector(40, count);
      const solver::Result result = iterate(kind, with_eigenvalues(count), b).result;
      CHECK((result.converged() && result.iterations == count));
      CHECK(iterate(kind, with_eigenvalues(count), b, with_eigenvalues(count, -1))
                .result.iterations == 1);
    }
  }
}

TEST_CASE(
    "nonsymmetric systems are solved, and the last entry of the history is the true residual") {
  for (unsigned seed = 0; seed < 9; ++seed) {
    const solver::RowOperator a(random_field(Grid::dirichlet(9, 7), seed));
    const std::vector<double> solution = random_vector(63, seed);
    std::vector<double> b(63);
    a.apply(solution, b);
    const Iterated found = iterate(
        std::array{Krylov::bicgstab, Krylov::cgs, Krylov::gmres, Krylov::orthomin}[seed % 4],
        [&](ConstView in, View out) { a.apply(in, out); }, b);
    std::vector<double> r(63);
    a.residual(found.x, b, r);
    CHECK(relative_gap(found.x, solution) < 1e-8);
    CHECK(found.result.history.back() == near(solver::norm(r) / solver::norm(b), 1e-3));
  }
}

TEST_CASE("the residual of GMRES never rises, and restarts cost iterations") {
  const std::vector<double> b = random_vector(60, 1);
  const solver::Result whole = iterate(Krylov::gmres, with_eigenvalues(12), b).result;
  const solver::Result restarted =
      iterate(Krylov::gmres, with_eigenvalues(12), b, with_eigenvalues(1), 3).result;
  CHECK((restarted.converged() && restarted.iterations > whole.iterations));
  CHECK(std::ranges::is_sorted(restarted.history, std::greater<>()));
}

TEST_CASE("a breakdown ends the iteration, and is not called convergence") {
  for (const Krylov kind : {Krylov::cg, Krylov::bicgstab, Krylov::cgs, Krylov::gmres})
    CHECK_FALSE(iterate(
                    kind, [](ConstView, View out) { solver::clear(out); }, random_vector(8, 1))
                    .result.converged());
}

}  // namespace modegrid::testing
