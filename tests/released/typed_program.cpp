// A program as a user of the typed interface of release fca844d would write it. It must compile and
// pass unchanged in every later release. Braces without names pin the order of the members.
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/automatic/plan.hpp"
#include "modegrid/base/buffer.hpp"
#include "modegrid/base/error.hpp"
#include "modegrid/base/index.hpp"
#include "modegrid/base/progress.hpp"
#include "modegrid/modegrid.hpp"
#include "modegrid/pde/scheme.hpp"
#include "modegrid/prediction/prediction.hpp"
#include "modegrid/problem/equation.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/types.hpp"
#include "modegrid/stencil/placement.hpp"

using namespace modegrid;

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::cerr << "failed: " << what << '\n';
  failures += holds ? 0 : 1;
}

bool is_near(double value, double wanted) { return std::abs(value - wanted) < 2e-3; }

const Progress kGoOn = [](const std::string&) { return true; };

void describing() {
  const Side robin{Side::Kind::robin, Formula("x"), 2, {}};
  const Domain domain{{8, 6}, {},    {{{robin, Side{}}}}, Centering::vertex, Formula("x > 0.9"),
                      false,  false, {Formula("t^2")}};
  const Data data{Random{}, {}, Formula(0.5), {}, {}, {}, {}};
  const Problem problem =
      assemble({Equation::pde("-a*u_xx - u_yy", 2).by(Scheme::upwind), domain, data, {{"a", 2}}});
  const Placement placement = problem.placement();
  expect(problem.dim() == 2 && problem.grid().unknowns() == 40, "the grid");
  expect(!placement.is_even() && is_near(placement.coordinate(0, 4), 0.25), "the placement");
  expect(problem.rhs().size() == 40 && problem.matrix().matrix.terms() == 5, "the system");
  expect(problem.spec().domain.mask.has_value(), "the description");

  const GridArray array({4, 5}, std::vector(20, 2.0));
  expect(array.shape()[1] == 5 && array.values()[3] == 2, "an array");
  const StencilField field = problem.matrix().matrix;
  for (const Equation& equation :
       {Equation::named("poisson"), Equation::stencil("[0 -1 0; -1 4 -1; 0 -1 0]").with_period(2),
        Equation::diffusion(Formula("1 + x"), 2), Equation::diffusion(std::vector{array}),
        Equation::matrix(field), Equation::matrix(field, field),
        Equation::element("4 -1 -1 -2\n-1 4 -2 -1\n-1 -2 4 -1\n-2 -1 -1 4", 2),
        Equation::stencil("L=[0 -1 0; -1 4 -1; 0 -1 0]; {L, 0; 0, L}")
            .with_fields("u=0,0.5; v=0.5,0")})
    expect(equation.dim() == 2 && solve(assemble({equation})).result.converged(), "an equation");
}

void predicting() {
  const Problem problem = assemble({Equation::named("poisson"), {.intervals = 32}});
  const Method method = standard_method(problem, "red-black");
  const Frequencies frequencies{0, false, fourier::Edge::rough, 1};
  const Smoothing smooth = smoothing(problem, problem.smoother("red-black"),
                                     SmoothingRequest{1, {2, 2, 2, 1}, frequencies, ""});
  expect(is_near(smooth.rho, 0.25) && !smooth.worst_point, "smoothing");
  const Prediction prediction = predict(problem, method, frequencies, kGoOn);
  expect(is_near(prediction.rho, 0.0735) && !prediction.schur, "predict");
  const Preconditioning spectrum = predict_preconditioner(problem, method, "", frequencies, kGoOn);
  expect(is_near(spectrum.condition, spectrum.lambda_max / spectrum.lambda_min) &&
             !spectrum.spectrum.empty() && !spectrum.cg_iterations,
         "predict_preconditioner");
  const StripPrediction strip = predict_strip(problem, method, 0, frequencies, kGoOn);
  expect(is_near(strip.rho, 0.0735) && strip.skipped == 0 && strip.theta[0] == 0, "predict_strip");

  const auto trial = [&](const Parameters& values) {
    return Trial{problem, Method::with(parse_smoother("jacobi(omega=w)", {2, values})), 1};
  };
  const Optimum best = optimize(
      Search{{{"w", 0, 1}}, trial, Search::Objective::smoothing, {{}}, frequencies}, kGoOn);
  expect(is_near(best.values.at("w"), 0.8) && is_near(best.rho, 0.6) && best.warnings.empty() &&
             is_near(best.rho_fine.value_or(0.6), 0.6),
         "optimize");
}

void running() {
  const Problem problem = assemble({Equation::named("poisson"), {.intervals = 32}});
  const Method method = standard_method(problem);
  const Check found = check(problem, method, {}, kGoOn);
  expect(found.verdict == Verdict::agree && found.cause == Cause::none && !found.cure &&
             is_near(found.periodic.value_or(Measurement{}).factor, found.predicted) &&
             is_near(found.bounded.factor, found.predicted_bounded.value_or(0)) &&
             found.bounded.cycles_to_tolerance && !found.bounded.history.empty() &&
             !found.explanation.empty() && !found.with_seam && !found.mode_error,
         "check");
  const Reduction reduction = measure(problem, method, MeasureRequest{5, true}, kGoOn);
  expect(reduction.cycles == 5 && reduction.mean_factor < 0.2 && reduction.last_factor < 0.2 &&
             reduction.asymptotic_factor && !reduction.error_factor,
         "measure");

  const Plan plan{method, solver::Krylov::orthomin, true, false, true, 0};
  const Solution solution =
      solve(problem, SolveRequest{plan, 1e-9, 50, solver::StopRule::residual, {}}, kGoOn);
  expect(solution.result.converged() && solution.plan == plan && solution.u.size() == 961 &&
             solution.chosen_because.empty() && solution.imaginary.empty() && !solution.max_error &&
             solution.inactive_cells == 0 && solution.setup_seconds + solution.solve_seconds > 0,
         "solve");
  expect(to_string(plan).find("--krylov orthomin --fmg --mixed-precision") != std::string::npos,
         "a plan in words");
  expect(solve_each(problem, {Formula(1), Random{}}, {}, kGoOn).size() == 2, "solve_each");
  BlackBox box(problem.matrix().matrix);
  expect(box.plan() == automatic_plan(problem), "automatic_plan");
  box.update(problem.matrix().matrix);
  int reports = 0;
  const std::vector<TimedPlan> plans = tune(problem, [&](const std::string& status) {
    return !status.starts_with("a") || ++reports < 2;
  });
  expect(plans.at(0).plan.method && plans[0].measured < 1 && plans[0].seconds_per_digit > 0,
         "tune");
}

void on_cells() {
  const Problem flow =
      assemble({Equation::named("stokes-mac"),
                {.intervals = 16},
                {.exact_by_field = {{"u", "sin(y)"}, {"v", "x*x"}, {"p", "x*y"}}}});
  Method method = standard_method(flow, "vanka");
  expect(method.levels[0].texts == LevelTexts{"", "element", "bilinear-velocity", ""}, "texts");
  const Solution solution = solve(flow, {{method, solver::Krylov::gmres}});
  const Solution::Part& part = solution.parts.at(2);
  expect(solution.result.converged() && solution.pressure_error && part.name == "p" &&
             part.first == 480 && part.grid.unknowns() == 256 && part.placement.is_even(),
         "a flow");
  const Problem waves = assemble({Equation::pde("-u_xx - u_yy - 100*u"),
                                  {.intervals = 16, .sides = {{{Side::absorbing(), Side{}}}}}});
  const Solution wave = solve(waves);
  expect(wave.result.converged() && wave.imaginary.size() == wave.u.size(), "waves");
}

}  // namespace

int main() {
  describing();
  predicting();
  running();
  on_cells();
  try {
    const Problem problem = assemble({Equation::named("poisson")});
    measure(problem, standard_method(problem), {}, [](const std::string&) { return false; });
    expect(false, "a stop");
  } catch (const Interrupted&) {
    expect(Buffer(Index{3})[2] == 0, "a buffer");
  }
  return failures;
}
