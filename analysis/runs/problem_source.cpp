#include "modegrid/runs/problem_source.hpp"

#include <algorithm>

#include "modegrid/automatic/choice.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/problem/definition.hpp"
#include "modegrid/problem/matrix_rows.hpp"
#include "modegrid/runs/cell_choice.hpp"
#include "modegrid/solver/aggregates/network.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/nodal/nodal_equations.hpp"
#include "modegrid/solver/setups/embedded_setup.hpp"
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

namespace {

/// Whether no link and no leak has a negative real part, as those of waves and of mixed derivatives
/// have.
bool is_complex_diffusion(const solver::SparseEquations& system) {
  const auto network = solver::network_of<cells::Complex>(
      *std::get<const SparseRows*>(system.stored()), 1 / system.findings().typical_diagonal);
  for (int i = 0; i < network.size(); ++i) {
    double couplings = 0;
    for (std::uint32_t k = network.start[i]; k < network.start[i + 1]; ++k) {
      if (network.weight[k].real() < -1e-3 * std::abs(network.weight[k])) return false;
      couplings += std::abs(network.weight[k]);
    }
    if (network.leak[i].real() < -1e-6 * couplings) return false;
  }
  return true;
}

}  // namespace

ProblemSource::ProblemSource(Problem problem, const Plan& given)
    : problem_(std::move(problem)),
      is_on_voxels_(problem_.spec().equation.definition().is_on_voxels()),
      is_shifted_(given.complex_shift != 0) {
  if (problem_.system().is_nonlinear())
    throw Error("a solver that is set up once needs a linear problem");
  const CellSystem* cells = problem_.system().cells();
  const bool is_aggregated = given.method && has_aggregates(*given.method);
  if (is_shifted_ && (is_aggregated || listed_ != nullptr))
    throw Error("a complex shift needs a grid's own coarsening, and goes with no aggregates");
  if (cells == nullptr) return;
  if (!given.method && !is_shifted_ && listed_ == nullptr) is_shifted_ = has_waves(*cells);
  // A real operator takes complex data part by part, unless its cycle is complex anyway.
  is_complex_ = cells->a.is_complex || (cells->is_complex && is_shifted_);
}

std::optional<Method> ProblemSource::on_stencils(const Plan& plan) const {
  if (is_complex_ || plan.complex_shift != 0) return std::nullopt;
  if (has_aggregates(plan.method.value()))
    return problem_.system().has_stencils() && listed_ == nullptr && !is_on_voxels_ ? plan.method
                                                                                    : std::nullopt;
  return problem_.system().on_stencils(plan.method.value());
}

const solver::Operator* ProblemSource::field_for(const Plan& plan) {
  const auto method = listed_ == nullptr ? on_stencils(plan) : std::nullopt;
  return method ? &field_.emplace(problem_.system().matrix_for(*method)) : nullptr;
}

std::unique_ptr<solver::Setup> ProblemSource::set_up(const Plan& plan) {
  if (listed_ != nullptr && listed_->field && !has_aggregates(plan.method.value())) {
    if (!chooser_) chooser_.emplace(*listed_->field);
    return solver::embedded_setup(chooser_->set_up(plan), listed_->embedding.places,
                                  listed_->field->grid().unknowns());
  }
  if (const auto method = on_stencils(plan))
    return chooser_ ? chooser_->set_up({method})
                    : solver::grid_setup(problem_.system().matrix_for(*method), *method);
  if (has_aggregates(plan.method.value())) return aggregated(*plan.method);
  CellSystem system = cell_system(problem_);
  system.a.is_complex = is_complex_;
  return solver::mesh_setup(system.a, system.numbering.order(), plan);
}

std::shared_ptr<const solver::SparseEquations> ProblemSource::sparse() {
  if (!sparse_)
    sparse_ = std::make_shared<solver::SparseEquations>(matrix_rows(problem_), is_complex_);
  return sparse_;
}

/// Elasticity on voxels is symmetric by its form, and goes straight into blocks.
std::unique_ptr<solver::Setup> ProblemSource::aggregated(const Method& method) {
  if (!is_on_voxels_ || is_complex_ ||
      problem_.system().cells()->kind != CellSystem::Kind::elements)
    return solver::aggregate_setup(sparse(), method, sites_of(problem_));
  MeshRows rows(problem_);
  return solver::aggregate_setup(
      std::make_shared<solver::NodalEquations>(grid(), std::move(rows.rows), std::move(rows.held),
                                               sites_of(problem_)),
      method, sites_of(problem_));
}

solver::Choice ProblemSource::choose() {
  if (listed_ != nullptr)
    return listed_->field && listed_->sites.kinds == 1 ? chooser_.emplace(*listed_->field).choose()
                                                       : choose_for_rows();
  if (is_on_voxels_ && !is_complex_) {
    const bool is_flow = problem_.system().cells()->a.mesh.layout.has_pressure();
    solver::Choice choice = automatic::choose_aggregates(is_flow ? solver::Aggregation::saddle
                                                                 : solver::Aggregation::nodal);
    return {choice.candidates, is_flow ? "a flow through voxels" : "elasticity on voxels", true};
  }
  if (is_shifted_ || !problem_.system().has_stencils()) {
    const CellSystem system = cell_system(problem_);
    solver::Choice choice = choose_for_cells(system);
    if (is_shifted_ || system.a.mesh.layout.size() > 1 || !is_complex_ ||
        !is_complex_diffusion(*sparse()))
      return choice;
    choice.candidates.insert(choice.candidates.begin(), automatic::aggregated_plan(*sparse()));
    choice.reason = "the coefficients show complex diffusion";
    return choice;
  }
  solver::Choice choice = chooser_.emplace(problem_.matrix()).choose();
  if (choice.complete) add_robust_candidates(choice);
  return choice;
}

/// A system that aggregates do not take may still have its grid.
solver::Choice ProblemSource::choose_for_rows() {
  if (listed_->field &&
      solver::aggregation_for(*sparse(), sites_of(problem_)) == solver::Aggregation::scalar)
    return chooser_.emplace(*listed_->field).choose();
  return automatic::choose_without_grid(*sparse(), sites_of(problem_));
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
