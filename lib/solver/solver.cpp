#include "modegrid/solver/solver.hpp"

#include <utility>

#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid::solver {

class Solver::Implementation : public LinearSolver {
 public:
  using LinearSolver::LinearSolver;
};

Solver::Solver(const Operator& a, const Method& method)
    : implementation_(
          std::make_unique<Implementation>(std::make_unique<FieldSource>(a), Plan{method})) {}
Solver::Solver(const Operator& a) : Solver(a, Method::robust(a.matrix.grid().dim)) {}
Solver::Solver(Solver&&) noexcept = default;
Solver& Solver::operator=(Solver&&) noexcept = default;
Solver::~Solver() = default;

Solver::Implementation& Solver::implementation() const {
  if (!implementation_) throw Error("the solver has been moved from");
  return *implementation_;
}

Result Solver::solve(ConstView b, View x, const Options& options) {
  return implementation().solve(b, x, options);
}

void Solver::update(const Operator& a) {
  implementation().succession().update(std::make_unique<FieldSource>(a));
}

void Solver::precondition(ConstView r, View z) { implementation().apply(r, z); }

int Solver::grids() const {
  Cycles& cycles = implementation().succession().cycles();
  return cycles.hierarchy(cycles.fused_steps() != nullptr).grids();
}

}  // namespace modegrid::solver
