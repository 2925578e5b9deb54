#include "modegrid/runs/reusable.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/prediction/on_cells.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/cell_solver.hpp"
#include "modegrid/solver/solver.hpp"

namespace modegrid::analysis {
namespace {

solver::Options following(const Plan& plan, solver::Options options) {
  options.krylov = plan.krylov.value_or(solver::Krylov::none);
  options.full_multigrid = plan.full_multigrid;
  options.minimal_residual = plan.minimal_residual;
  options.mixed_precision = plan.mixed_precision;
  return options;
}

/// After each correction comes the adjoint of what came before it. Factorisations of a symmetric
/// matrix are their own adjoints.
Method symmetrised(Method method) {
  if (method.cycle == Cycle::f) method.cycle = Cycle::w;
  for (LevelMethod& level : method.levels) {
    level.pre = level.post = std::max(level.pre, level.post);
    level.post_smoother = {level.pre_smoother.name,
                           {level.pre_smoother.steps.rbegin(), level.pre_smoother.steps.rend()}};
    for (Step& step : level.post_smoother.steps) {
      auto* rule = std::get_if<Relaxation>(&step.rule);
      for (std::size_t k = 0; rule != nullptr && k < rule->order.size(); ++k)
        rule->order[k].sign *= -1;
    }
  }
  return method;
}

class OnPoints final : public ReusableSolver {
 public:
  OnPoints(const Problem& problem, Plan plan)
      : a_(problem.system().matrix_for(plan.method.value_or(Method{}))), plan_(std::move(plan)) {
    if (plan_.method) {
      solver_.emplace(a_, *plan_.method);
    } else {
      box_.emplace(a_.matrix);
    }
  }

  bool is_complex() const override { return false; }
  Plan plan() const override { return box_ ? box_->plan() : plan_; }
  std::vector<std::string> notes() const override {
    return box_ ? box_->notes() : std::vector<std::string>{};
  }

  solver::Result solve(solver::ConstView b, solver::View x, solver::Options options) override {
    options = following(plan_, options);
    if (!box_) return solver_.value().solve(b, x, options);
    return plan_.krylov ? box_->solve_as_given(b, x, options) : box_->solve(b, x, options);
  }

  void precondition(solver::ConstView r, solver::View z) override {
    if (!solver_) solver_.emplace(a_, symmetrised(plan().method.value()));
    solver_->precondition(r, z);
  }

  bool update(const Problem& problem) override {
    if (problem.system().cells() != nullptr || problem.system().is_nonlinear()) return false;
    const solver::Operator next = problem.system().matrix_for(plan_.method.value_or(Method{}));
    box_ ? box_->update(next.matrix) : solver_.value().update(next);
    if (box_) solver_.reset();
    a_ = next;
    return true;
  }

 private:
  solver::Operator a_;
  Plan plan_;
  std::optional<BlackBox> box_;
  /// The given method's, or the preconditioner that goes with the box.
  std::optional<solver::Solver> solver_;
};

class OnCells final : public ReusableSolver {
 public:
  OnCells(const CellSystem& system, const Plan& plan)
      : solver_(system, plan), order_(system.numbering.order()) {}

  bool is_complex() const override { return solver_.cycles().parts() == 2; }
  Plan plan() const override { return solver_.plan(); }
  std::vector<std::string> notes() const override { return solver_.notes(); }

  solver::Result solve(solver::ConstView b, solver::View x, solver::Options options) override {
    const Buffer u = on_mesh(x);
    solver::Result result = solver_.solve(on_mesh(b), u, following(plan(), std::move(options)));
    from_mesh(u, x);
    return result;
  }

  void precondition(solver::ConstView r, solver::View z) override {
    const Buffer u = on_mesh(z);
    solver_.cycles().cycle(u, on_mesh(r), true);
    from_mesh(u, z);
  }

  bool update(const Problem& /*problem*/) override { return false; }

 private:
  Buffer on_mesh(solver::ConstView v) const {
    const Index parts = solver_.cycles().parts();
    if (std::ssize(v) != parts * std::ssize(order_))
      throw Error("a vector's length is not the matrix's size");
    Buffer result(solver_.cycles().length());
    for (Index i = 0; i < std::ssize(order_); ++i)
      std::copy_n(&v[parts * i], parts, &result[parts * order_[i]]);
    return result;
  }

  void from_mesh(solver::ConstView u, solver::View v) const {
    const Index parts = solver_.cycles().parts();
    for (Index i = 0; i < std::ssize(order_); ++i)
      std::copy_n(&u[parts * order_[i]], parts, &v[parts * i]);
  }

  CellSolver solver_;
  std::vector<Index> order_;
};

}  // namespace

std::unique_ptr<ReusableSolver> ReusableSolver::make(const Problem& problem, const Plan& plan) {
  if (problem.system().is_nonlinear())
    throw Error("a solver that is set up once needs a linear problem");
  if (plan.complex_shift != 0 || is_on_cells(problem, plan.method.value_or(Method{})))
    return std::make_unique<OnCells>(cell_system(problem), plan);
  return std::make_unique<OnPoints>(problem, plan);
}

}  // namespace modegrid::analysis
