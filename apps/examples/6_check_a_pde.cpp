// Checks a method on a PDE: the prediction beside the measured convergence.
#include <iostream>

#include "modegrid/modegrid.hpp"

int main() {
  using namespace modegrid;
  const Problem problem = assemble({Equation::pde("-u_xx - 2*u_yy + 10*u_x"), {.intervals = 32}});
  const Check found = check(problem, standard_method(problem, "red-black"));
  std::cout << found.predicted << " predicted, " << found.bounded.factor << " measured\n";
  return found.verdict == Verdict::agree ? 0 : 1;
}
