#include "core_suites.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cases.hpp"
#include "modegrid/base/stopwatch.hpp"
#include "modegrid/modegrid.hpp"
#include "modegrid/options/method_options.hpp"
#include "modegrid/options/problem_options.hpp"
#include "modegrid/solver/kernels/vectors.hpp"
#include "modegrid/solver/setups/succession.hpp"

namespace modegrid::benchmark {
namespace {

using analysis::Options;

struct Solve {
  explicit Solve(const Options& options)
      : problem(analysis::read_problem(options)),
        plan(analysis::read_plan(analysis::expand_method(options), problem)) {}

  /// Returns the iterations.
  int run() const {
    const Solution solution = solve(problem, {plan});
    if (!solution.result.converged()) throw Error(to_string(solution.plan) + " did not converge");
    return solution.result.iterations;
  }

  Problem problem;
  Plan plan;
};

/// The product of one row of weights along each axis.
std::string tensor(int dim, const std::array<int, 3>& w, int divisor) {
  const auto plane = [&](int k) {
    std::vector<std::string> rows;
    for (const int j : w)
      rows.push_back(fmt::format("{} {} {}", k * j * w[0], k * j * w[1], k * j * w[2]));
    return fmt::format("{}", fmt::join(rows, "; "));
  };
  return dim == 2 ? fmt::format("[{}]/{}", plane(1), divisor * divisor)
                  : fmt::format("[{} | {} | {}]/{}", plane(w[0]), plane(w[1]), plane(w[2]),
                                divisor * divisor * divisor);
}

}  // namespace

std::vector<double> least_seconds(int repeats, const std::vector<std::function<void()>>& works) {
  std::vector<double> least(works.size(), INFINITY);
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (std::size_t k = 0; k < works.size(); ++k)
      least[k] = std::min(least[k], seconds_for(works[k]));
  }
  return least;
}

void measure_cells(const Settings& settings, io::Table& table) {
  for (const Options& options : {Options{{"operator", "stokes-mac"}, {"n", "512"}},
                                 Options{{"operator", "elasticity-q1"}, {"n", "512"}},
                                 Options{{"operator", "poisson"}, {"scheme", "q4"}, {"n", "256"}},
                                 Options{{"operator", "stokes-q2q1"}, {"n", "128"}}}) {
    const Solve task(settings.n > 0 ? options.with("n", std::to_string(settings.n)) : options);
    const LinearSolver solver(task.problem);
    solver::Cycles& cycles = solver.succession().cycles();
    const Buffer u = solver::copy_of(cycles.work());
    int iterations = 0;
    const auto seconds = least_seconds(
        settings.repeats,
        {[&] { cycles.multiply(u, cycles.work()); }, [&] { iterations = task.run(); }});
    table.rows.push_back(io::Row()
                             .set("problem", analysis::as_arguments(options.without("n")))
                             .set("unknowns", solver.size())
                             .set("its", Index{iterations})
                             .set("s", rounded(seconds[1]))
                             .set("work units", rounded(seconds[1] / seconds[0]))
                             .set("finest level", solver.levels()[0].storage));
  }
}

void compare_spellings(const Settings& settings, io::Table& table) {
  for (const int dim : {2, 3}) {
    const Options size{{"dim", std::to_string(dim)},
                       {"n", std::to_string(settings.n > 0 ? settings.n : (dim == 2 ? 1024 : 96))}};
    const Options poisson = size.with("operator", "poisson");
    const auto compare = [&](const std::string& name, const std::function<int()>& first,
                             const std::function<int()>& second) {
      std::array<int, 2> its{};
      const auto seconds =
          least_seconds(settings.repeats, {[&] { its[0] = first(); }, [&] { its[1] = second(); }});
      table.rows.push_back(io::Row()
                               .set("spellings", name)
                               .set("dim", Index{dim})
                               .set("its", fmt::format("{}, {}", its[0], its[1]))
                               .set("first s", rounded(seconds[0]))
                               .set("first over second", rounded(seconds[0] / seconds[1])));
    };
    // Each run reads and assembles its problem anew.
    const auto stated = [](const Options& options) { return [=] { return Solve(options).run(); }; };
    for (const char* coarse : {"rediscretize", "galerkin"}) {
      const Options named = poisson.with("smoother", "red-black").with("coarse", coarse);
      compare(fmt::format("typed, named transfers; {}", coarse),
              stated(named.with("restrict", tensor(dim, {1, 2, 1}, 4))
                         .with("prolong", tensor(dim, {1, 2, 1}, 2))),
              stated(named));
    }
    const Options q1 =
        size.with("stencil", dim == 2 ? "[-1 -1 -1; -1 8 -1; -1 -1 -1]/(3*h^2)"
                                      : "[-1 -2 -1; -2 0 -2; -1 -2 -1 | -2 0 -2; 0 32 0; -2 0 -2 | "
                                        "-1 -2 -1; -2 0 -2; -1 -2 -1]/(12*h^2)");
    compare("Q1 elements, their stencil", stated(poisson.with("scheme", "q1")), stated(q1));
    for (const auto& [name, options] :
         {std::pair("Poisson", poisson),
          std::pair("smooth diffusion", size.with("diffusion", "exp(sin(6*x + 5*y))"))}) {
      const Solve formula(options);
      Solve matrix = formula;
      matrix.problem = assemble({Equation::matrix(through_eigen(formula.problem.matrix().matrix))});
      compare(
          fmt::format("a matrix, its formula; {}", name), [&] { return matrix.run(); },
          [&] { return formula.run(); });
    }
  }
}

void measure_apply(const Settings& settings, io::Table& table) {
  const auto measure = [&](const std::string& name, LinearSolver solver, const Buffer& b) {
    const Buffer x(solver.size());
    int iterations = 0;
    const auto solve = [&] {
      solver::clear(x);
      iterations =
          solver.solve(b, x, {.starts_from_zero = true, .allowed_incompatibility = 1}).iterations;
    };
    const auto seconds = least_seconds(settings.repeats + 1, {solve, [&] { solver.apply(b, x); }});
    table.rows.push_back(
        io::Row()
            .set("problem", name)
            .set("apply ms", rounded(1e3 * seconds[1]))
            .set("over an iteration", rounded(seconds[1] / seconds[0] * iterations)));
  };
  for (const auto* cases : {&field_cases(), &model_cases()}) {
    for (const Case& each : *cases) {
      const LinearSystem system = system_named(each.name, settings.n);
      measure(each.name, LinearSolver(system.matrix), system.rhs);
    }
  }
  for (const char* name : {"stokes-mac", "elasticity-q1"}) {
    const Problem problem = assemble({Equation::named(name), {.intervals = 512}});
    measure(name, LinearSolver(problem), problem.rhs());
  }
}

}  // namespace modegrid::benchmark
