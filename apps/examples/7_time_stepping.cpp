// One solver for many steps: a body that creeps, and so comes ever nearer to keeping its volume.
#include <iostream>
#include <vector>

#include <modegrid/modegrid.hpp>

int main() try {
  using namespace modegrid;
  const auto body = [](double nu) {
    return assemble({Equation::named("elasticity-q1"),
                     {.intervals = 64, .mask = Formula("(x - 0.5)^2 + (y - 0.5)^2 < 0.02")},
                     {.rhs_by_field = {{"v", -1}}},
                     {{"nu", nu}}});
  };
  LinearSolver solver(body(0.2));
  for (const solver::LevelInfo& level : solver.levels())
    std::cout << level.unknowns << " unknowns, " << level.storage << ", " << level.smoother << '\n';

  std::vector<double> u(solver.size());
  for (const double nu : {0.25, 0.3, 0.35}) {
    const Problem problem = body(nu);
    solver.update(problem);
    const solver::Result result = solver.solve(problem.rhs(), u);
    std::cout << "nu = " << nu << ": " << result.iterations << " iterations\n";
    if (!result.converged()) return 1;
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
