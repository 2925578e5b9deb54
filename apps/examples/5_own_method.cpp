// A method built level by level: semi-coarsening for an anisotropic operator, under CG.

#include <iostream>

#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/solver/solver.hpp"

int main() {
  using namespace modegrid;
  const Grid grid = Grid::dirichlet(200, 150);
  const StencilField a(grid, read_stencil("[0 -1 0; -0.01 2.02 -0.01; 0 -1 0]"));

  // Three coarsenings along y make the axes about equally strong. The last level serves the rest.
  Method method = Method::with(parse_smoother("red-black"));
  LevelMethod along_y = method.levels[0];
  along_y.coarsening = {1, 2, 1, 1};
  method.levels.insert(method.levels.begin(), 3, along_y);

  solver::Options options;
  options.krylov = solver::Krylov::cg;
  options.progress = [](int iteration, double residual) {
    std::cout << iteration << ": " << residual << '\n';
    return true;
  };
  const std::vector<double> b(grid.unknowns(), 1.0);
  std::vector<double> x(grid.unknowns());
  const solver::Result result = solver::Solver(a, method).solve(b, x, options);
  std::cout << solver::describe(result.status) << '\n';
  return result.converged() && result.iterations < 12 ? 0 : 1;
}
