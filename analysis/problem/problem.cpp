#include "modegrid/problem/problem.hpp"

#include <memory>
#include <string_view>
#include <utility>

#include "modegrid/problem/system.hpp"

namespace modegrid {

Side Side::absorbing() {
  return {Kind::robin, {}, "-1i*" + std::string(analysis::kWallWaveNumber)};
}

Problem::Problem(std::shared_ptr<const analysis::System> system) : system_(std::move(system)) {}

const analysis::System& Problem::system() const {
  if (!system_) throw Error("the problem has been moved from");
  return *system_;
}

const ProblemSpec& Problem::spec() const { return system().spec(); }
const Grid& Problem::grid() const { return system().grid(); }
Placement Problem::placement() const { return system().placement(); }
const solver::Operator& Problem::matrix() const { return system().matrix(); }
Buffer Problem::rhs() const { return system().rhs(); }
fourier::Operator Problem::fourier_operator() const { return system().fourier_operator({}); }

Smoother Problem::smoother(std::string_view text) const {
  return parse_smoother(text, system().smoother_context(text));
}

Problem assemble(ProblemSpec spec) {
  analysis::require_parameters_used(spec);
  return analysis::problem_from(std::move(spec));
}

Method standard_method(const Problem& problem, std::string_view smoother) {
  Method method = Method::with(problem.smoother(smoother));
  if (const analysis::CellSystem* system = problem.system().cells()) {
    method.levels[0] = system->with_standard_transfers(method.levels[0]);
    return method;
  }
  method.levels[0] = analysis::with_standard_transfers(problem, method.levels[0]);
  return method;
}

namespace analysis {

LevelMethod with_standard_transfers(const Problem& problem, LevelMethod level) {
  const bool by_operator = level.prolongation == Prolongation::operator_dependent;
  if (by_operator) {
    level.restriction = Restriction::operator_dependent;
  } else if (problem.spec().domain.centering == Centering::cell) {
    level.prolongation = Prolongation::cell_linear;
    level.restriction = Restriction::cell_linear;
  }
  const bool uniform = level.coarsening == LevelMethod{}.coarsening;
  level.coarse = !by_operator && problem.system().suits_rediscretisation(uniform)
                     ? CoarseOperator::rediscretize
                     : CoarseOperator::galerkin;
  return level;
}

}  // namespace analysis

}  // namespace modegrid
