// A program as a user of release 1.0.0 would write it, against all 13 of its headers. It must
// compile and pass unchanged in every later release.
#include <Eigen/IterativeLinearSolvers>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/expression/read_stencil.hpp"
#include "modegrid/fourier/analysis.hpp"
#include "modegrid/method/method.hpp"
#include "modegrid/method/smoother.hpp"
#include "modegrid/solver/eigen.hpp"
#include "modegrid/solver/solver.hpp"
#include "modegrid/stencil/error.hpp"
#include "modegrid/stencil/grid.hpp"
#include "modegrid/stencil/offset.hpp"
#include "modegrid/stencil/periodic_stencil.hpp"
#include "modegrid/stencil/stencil.hpp"
#include "modegrid/stencil/stencil_field.hpp"

using namespace modegrid;

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::cerr << "failed: " << what << '\n';
  ++failures;
}

/// It names every kind of step, so a new kind would not compile.
struct KindOfStep {
  char operator()(const Relaxation& /*rule*/) const { return 'r'; }
  char operator()(const Splitting& /*rule*/) const { return 's'; }
  char operator()(const IncompleteLu& /*rule*/) const { return 'i'; }
  char operator()(const IncompleteBlockLu& /*rule*/) const { return 'b'; }
  char operator()(const Multistage& /*rule*/) const { return 'm'; }
  char operator()(const Chebyshev& /*rule*/) const { return 'c'; }
  char operator()(const Damped& /*rule*/) const { return 'd'; }
};

Method hand_built() {
  const Relaxation gauss_seidel{.colour = {.period = kUnitBox, .active = {true}},
                                .block = {1, 1, 1, Relaxation::kWhole},
                                .order = {{.axis = 1, .sign = 1, .parity = false}, {.axis = 0}},
                                .omega = 1,
                                .distributive = false};
  const Smoother smoother{.name = "mine", .steps = {Step{.rule = gauss_seidel}}};
  return {.levels = {{.pre_smoother = smoother,
                      .post_smoother = smoother,
                      .pre = 1,
                      .post = 1,
                      .coarsening = {2, 2, 2, 1},
                      .restriction = Restriction::full_weighting,
                      .prolongation = Prolongation::linear,
                      .coarse = CoarseOperator::galerkin,
                      .residual_scale = 1,
                      .correction_scale = 1,
                      .visits = 0}},
          .cycle = Cycle::v,
          .grids = 2,
          .coarsest_size = 0,
          .coarsest_sweeps = 0,
          .over_correction = false,
          .adaptive_reduction = 0.1,
          .local_smoothing = LocalSmoothing{.at = {0.5, 0.5}, .radius = 3, .sweeps = 2}};
}

void describe_methods() {
  std::string kinds;
  const SmootherContext context{.dim = 2, .parameters = {{"w", 0.8}}, .splitting_unit = 1};
  for (const Step& step : parse_smoother("jacobi(omega=w), splitting(m=[-1 4 0]), ilu, iblu, "
                                         "multistage(stages=[0.5]), chebyshev, damped(gs)",
                                         context)
                              .steps)
    kinds += std::visit(KindOfStep{}, step.rule);
  expect(kinds == "rsibmcd", "the kinds of step");
  const Smoother others{"positional",
                        {{Splitting{.m = Stencil<double>::identity(2), .omega = 1}},
                         {IncompleteLu{.lower = {}, .order = {}, .sigma = 0, .settle = 0}},
                         {IncompleteBlockLu{.order = {}}},
                         {Multistage{.stages = {0.5}, .cfl = 1, .freeze = 0}},
                         {Chebyshev{.degree = 2, .kind = 1, .lower = 0, .upper = 0}},
                         {Damped{.steps = {}, .omega = 1}}}};
  expect(Method::with(others).level(3).post_smoother.steps.size() == 6,
         "the last level serves all");
  expect(Method::robust(2).coarse_cycles(0, Cycle::w).size() == 2, "a W-cycle visits twice");
  try {
    parse_smoother("no-such-smoother");
    expect(false, "an unknown smoother throws");
  } catch (const Breakdown&) {
    expect(false, "a wrong name is no breakdown");
  } catch (const Error&) {
    // As documented.
  }
}

void analyse(const PeriodicStencil& laplacian) {
  const fourier::Sampling sampling{.n = 64, .shift = 0, .supremum = true, .shortcuts = true};
  const fourier::SmoothingFactors smoothing =
      fourier::smoothing_factors(laplacian, parse_smoother("gs"), sampling, 1, {2, 2, 2, 1});
  expect(std::abs(*smoothing.rho_sup - 0.5) < 1e-8 && smoothing.rho_dirichlet <= smoothing.rho,
         "the smoothing factor");
  fourier::Operator a(laplacian);
  const fourier::CycleFactors galerkin_factors = fourier::cycle_factors(a, hand_built());
  expect(std::abs(galerkin_factors.rho - 0.144011) < 1e-6 && galerkin_factors.skipped == 1,
         "the two-grid factor");
  a.rediscretize = [&](const Offset& stride) {
    return fourier::Operator(1.0 / (stride[0] * stride[0]) * laplacian);
  };
  Method method = hand_built();
  method.levels[0].coarse = CoarseOperator::rediscretize;
  expect(std::abs(fourier::cycle_factors(a, method).rho - 0.192336) < 1e-6, "rediscretisation");
  expect(fourier::cycle_spectrum(a, method, {8}).size() == 60, "the spectrum");
  const Stencil<double> line(1, {{{-1}, -1}, {{0}, 2}, {{1}, -1}});
  const Stencil<double> hat(1, {{{-1}, 0.5}, {{0}, 1}, {{1}, 0.5}});
  expect(galerkin(0.5 * hat, adjoint(line), hat, Offset::cube(1, 2)) == 0.25 * line,
         "stencil algebra");
  expect(PeriodicStencil::system({{line, hat}, {hat, line}}).components() == 2, "systems");
}

void run(const PeriodicStencil& laplacian) {
  const Grid grid = Grid::dirichlet(63, 63);
  const StencilField a(grid, laplacian);
  const std::vector<double> b(grid.unknowns(), 1.0);
  std::vector<double> x(b.size());
  const solver::Options options{.tolerance = 1e-8,
                                .max_iterations = 50,
                                .krylov = solver::Krylov::bicgstab,
                                .stop = solver::StopRule::residual,
                                .full_multigrid = false,
                                .minimal_residual = false,
                                .mixed_precision = false,
                                .starts_from_zero = true,
                                .allowed_incompatibility = 0,
                                .progress = [](int, double) { return true; }};
  solver::Solver solver(a, hand_built());
  const solver::Result result = solver.solve(b, x, options);
  expect(result.status == solver::Status::converged && *result.mean_factor() < 0.1 &&
             solver.grids() == 2,
         "the solver");
  expect(solver::describe(result.status) == "converged", "the status in words");
  solver.precondition(b, x);

  BlackBox box(a);
  expect(box.solve(b, x).converged() && box.solve_as_given(b, x, {}).converged(), "the black box");
  const std::string& method = box.method();
  expect(method.starts_with("--smoother ") && !box.notes().empty(), "its method as options");

  Eigen::SparseMatrix<double> matrix(20, 20);
  for (int i = 0; i < 20; ++i) {
    matrix.insert(i, i) = 2;
    if (i > 0) matrix.insert(i, i - 1) = matrix.insert(i - 1, i) = -1;
  }
  expect(solver::field_from(matrix).grid().shape() == "20", "an Eigen matrix");
  Eigen::BiCGSTAB<decltype(matrix), solver::EigenPreconditioner> krylov(matrix);
  const Eigen::VectorXd y = krylov.solve(Eigen::VectorXd::Ones(20));
  expect(std::abs(y[0] - 10) < 1e-8, "the Eigen preconditioner");
  const std::vector<double> twos(4, 2.0);
  expect(StencilField::from_arrays(Grid::torus(4), {Offset{}}, {twos}).at({1})[{}] == 2,
         "a field from arrays");
}

}  // namespace

int main() {
  const Parameters parameters{{"c", 4}};
  const PeriodicStencil laplacian = read_stencil("[0 -1 0; -1 c -1; 0 -1 0]", parameters);
  describe_methods();
  analyse(laplacian);
  run(laplacian);
  return failures;
}
