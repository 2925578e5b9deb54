// One method, predicted by the Fourier engine and run by the solver.

#include <iostream>

#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/fourier/analysis.hpp"
#include "modegrid/solver/solver.hpp"

int main() {
  using namespace modegrid;
  const PeriodicStencil a = read_stencil("[0 -1 0; -eps 2+2*eps -eps; 0 -1 0]", {{"eps", 0.2}});
  Method method = Method::with(parse_smoother("red-black"));
  method.grids = 2;
  const double predicted = fourier::cycle_factors(a, method).rho;

  const Grid grid = Grid::dirichlet(63, 63);
  const std::vector<double> b(grid.unknowns(), 1.0);
  std::vector<double> x(grid.unknowns());
  const solver::Result result = solver::Solver(StencilField(grid, a), method).solve(b, x);
  const double measured = result.history.back() / result.history[result.iterations - 1];
  std::cout << "predicted " << predicted << ", measured " << measured << '\n';
  return std::abs(measured / predicted - 1) < 0.1 ? 0 : 1;
}
