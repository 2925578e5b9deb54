// A matrix as one array for each stencil offset: set up once, solve many times.

#include <iostream>

#include "modegrid/automatic/black_box.hpp"

int main() {
  using namespace modegrid;
  const Grid grid = Grid::dirichlet(100, 37);
  const std::vector<double> neighbour(grid.unknowns(), -1.0);
  std::vector<double> centre(grid.unknowns(), 4.0);
  centre[flatten({50, 20}, grid.size)] = 1e6;
  BlackBox box(StencilField::from_arrays(grid, {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}},
                                         {centre, neighbour, neighbour, neighbour, neighbour}));

  for (const int source : {10, 90}) {
    std::vector<double> b(grid.unknowns());
    std::vector<double> x(grid.unknowns());
    b[flatten({source, 10}, grid.size)] = 1;
    const solver::Result result = box.solve(b, x);
    std::cout << result.iterations << " iterations of " << box.method() << '\n';
    if (!result.converged()) return 1;
  }
}
