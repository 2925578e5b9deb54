#include "modegrid/runs/problem_source.hpp"

#include <algorithm>

#include "modegrid/runs/cell_choice.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/setups/mesh_setup.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid {

using analysis::ProblemSource;

LinearSolver::LinearSolver(const Problem& problem, const Plan& plan)
    : LinearSolver(std::make_unique<ProblemSource>(problem, plan), plan) {}

LinearSolver::LinearSolver(const StencilField& matrix, const Plan& plan)
    : LinearSolver(assemble({Equation::matrix(matrix)}), plan) {}

void LinearSolver::update(const Problem& problem) {
  succession().update(std::make_unique<ProblemSource>(problem, succession().given()));
}

void LinearSolver::update(const StencilField& matrix) {
  update(assemble({Equation::matrix(matrix)}));
}

namespace analysis {

ProblemSource::ProblemSource(Problem problem, const Plan& given)
    : problem_(std::move(problem)), is_shifted_(given.complex_shift != 0) {
  if (problem_.system().is_nonlinear())
    throw Error("a solver that is set up once needs a linear problem");
  const CellSystem* cells = problem_.system().cells();
  if (cells == nullptr) return;
  if (!given.method && !is_shifted_) is_shifted_ = has_waves(*cells);
  // A real operator takes complex data part by part, unless its cycle is complex anyway.
  is_complex_ = cells->a.is_complex || (cells->is_complex && is_shifted_);
}

std::optional<Method> ProblemSource::on_stencils(const Plan& plan) const {
  if (is_complex_ || plan.complex_shift != 0) return std::nullopt;
  return problem_.system().on_stencils(plan.method.value());
}

const solver::Operator* ProblemSource::field_for(const Plan& plan) {
  const auto method = on_stencils(plan);
  return method ? &field_.emplace(problem_.system().matrix_for(*method)) : nullptr;
}

std::unique_ptr<solver::Setup> ProblemSource::set_up(const Plan& plan) {
  if (const auto method = on_stencils(plan))
    return chooser_ ? chooser_->set_up({method})
                    : solver::grid_setup(problem_.system().matrix_for(*method), *method);
  CellSystem system = cell_system(problem_);
  system.a.is_complex = is_complex_;
  return solver::mesh_setup(system.a, system.numbering.order(), plan);
}

solver::Choice ProblemSource::choose() {
  if (is_shifted_ || !problem_.system().has_stencils())
    return choose_for_cells(cell_system(problem_));
  solver::Choice choice = chooser_.emplace(problem_.matrix()).choose();
  if (choice.complete) add_robust_candidates(choice);
  return choice;
}

/// Elements also have their patches to fall back on, which withstand locking.
void ProblemSource::add_robust_candidates(solver::Choice& choice) {
  if (!choice.complete) chooser_.value().add_robust_candidates(choice);
  const CellSystem* cells = problem_.system().cells();
  if (cells == nullptr || cells->kind != CellSystem::Kind::elements) return;
  if (const auto patches = patch_plan(*cells))
    choice.candidates.insert(choice.candidates.begin() + 1, *patches);
}

}  // namespace analysis
}  // namespace modegrid
