#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/stopwatch.hpp"
#include "modegrid/method/fitting.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/runs/cell_runs.hpp"
#include "modegrid/runs/cell_solver.hpp"
#include "modegrid/runs/slowest_mode.hpp"
#include "modegrid/runs/solve_parts.hpp"

namespace modegrid::analysis {
namespace {

using cell_cycles::Cycles;
using solver::View;

Buffer packed(const CellVector& values, const Cycles& cycles) {
  Buffer result(cycles.length());
  for (Index i = 0; i < std::ssize(values); ++i) {
    result[cycles.parts() * i] = values[i].real();
    if (cycles.parts() == 2) result[2 * i + 1] = values[i].imag();
  }
  return result;
}

void unpack(const CellSystem& system, const Cycles& cycles, solver::ConstView x,
            Solution& solution) {
  const std::vector<Index> order = system.numbering.order();
  solution.u = Buffer(std::ssize(order));
  solution.imaginary = Buffer(system.a.is_complex ? std::ssize(order) : 0);
  for (std::size_t i = 0; i < order.size(); ++i) {
    solution.u[i] = x[cycles.parts() * order[i]];
    if (system.a.is_complex) solution.imaginary[i] = x[2 * order[i] + 1];
  }
  Index first = 0;
  for (const Numbering::Box& box : system.numbering.boxes) {
    if (!system.numbering.is_one_grid)
      solution.parts.push_back(
          {box.name, box.grid, box.placement, std::exchange(first, first + box.grid.unknowns())});
  }
  if (!system.exact) return;
  const Buffer error = packed(system.exact(), cycles);
  solver::add(-1, x, error);
  cycles.centre(error);
  double largest = 0;
  double squares = 0;
  double pressures = 0;
  const cells::Layout& layout = system.a.mesh.layout;
  for (const Index i : order) {
    const double size = solver::norm(error.subspan(cycles.parts() * i, cycles.parts()));
    if (layout.field_of(static_cast<int>(i % layout.size())).is_pressure) {
      squares += size * size;
      ++pressures;
    } else {
      largest = std::max(largest, size);
    }
  }
  solution.max_error = largest;
  if (pressures > 0) solution.pressure_error = std::sqrt(squares / pressures);
}

}  // namespace

std::vector<Solution> cell_solve(const Problem& problem, const std::vector<const Field*>& sources,
                                 const SolveRequest& request, const Progress& progress) {
  if (request.defect_corrections)
    throw Error("defect correction does not go with operators or methods on cells");
  const CellSystem system = cell_system(problem);
  solver::Options options = solver_options(problem, request);
  if (progress)
    options.progress = [&](int iteration, double residual) {
      return progress(fmt::format("iteration {}: residual {:.2e}", iteration, residual));
    };
  const auto start = Clock::now();
  CellSolver solver(system, request.plan);
  double setup_seconds = seconds_since(start);
  // The iterations grow in proportion to the wave number.
  if (solver.plan().complex_shift != 0 && !request.max_iterations) options.max_iterations = 1000;
  std::vector<Solution> solutions;
  for (const Field* source : sources) {
    const Buffer b = packed(system.rhs(*source), solver.cycles());
    const Buffer x = packed(system.start(), solver.cycles());
    options.allowed_incompatibility = problem.system().allowed_incompatibility(*source);
    Solution& solution = solutions.emplace_back();
    solution.setup_seconds = std::exchange(setup_seconds, 0);
    solution.solve_seconds = seconds_for([&] { solution.result = solver.solve(b, x, options); });
    solution.plan = solver.plan();
    if (const auto& notes = solver.notes(); !notes.empty()) {
      solution.chosen_because = notes[0];
      solution.warnings.assign(notes.begin() + 1, notes.end());
    }
    unpack(system, solver.cycles(), x, solution);
    if (solution.result.status == solver::Status::interrupted) break;
  }
  return solutions;
}

Measurement cell_factor(Cycles& cycles, const std::function<void(View)>& project,
                        const Patience& patience) {
  const Buffer error(cycles.length());
  const Buffer zero(cycles.length());
  const Buffer residual(cycles.length());
  solver::fill_random(error, 7);
  cycles.mask(error);
  const auto cycle = [&](View u) {
    cycles.cycle(u, zero, false);
    cycles.centre(u);
    if (project) project(u);
  };
  const auto normalise = [&] {
    const double size = solver::norm(error);
    solver::add(1 / size, error, 0, error);
    return size;
  };
  const auto residual_norm = [&] {
    cycles.multiply(error, {}, 1, residual);
    return solver::norm(residual);
  };
  return settled_factor({normalise, residual_norm, [&] { cycle(error); },
                         [&](double factor) { return isolate_slowest_mode(cycle, factor, error); }},
                        patience);
}

Reduction cell_measure(const Problem& problem, const Method& method, const MeasureRequest& request,
                       const Progress& progress) {
  const CellSystem system = cell_system(problem);
  const auto cycles =
      Cycles::make(system.a, system.a.mesh, fitted_to(problem.dim(), method, Engines::cells));
  const Buffer u = packed(system.start(), *cycles);
  const Buffer f = packed(system.rhs(problem.system().source()), *cycles);
  cycles->multiply(u, f, -1, f);
  cycles->centre(f, true);
  double size = solver::norm(f);
  if (size == 0)
    throw Error("the start already solves the problem, so there is nothing to measure");
  // Each cycle works on the defect equation, scaled to norm 1, which meets neither rounding nor
  // overflow.
  Reduction result;
  double logarithm = 0;
  while (result.cycles < request.cycles && size > 0 && std::isfinite(size)) {
    report_or_stop(progress, fmt::format("cycle {} of {}", ++result.cycles, request.cycles));
    solver::add(1 / size, f, 0, f);
    cycles->cycle(u, f, true);
    cycles->multiply(u, f, -1, f);
    cycles->centre(f, true);
    result.last_factor = size = solver::norm(f);
    logarithm += std::log(size);
  }
  result.mean_factor = std::exp(logarithm / result.cycles);
  if (request.asymptotic)
    result.asymptotic_factor = cell_factor(*cycles, {}, {.progress = progress}).factor;
  return result;
}

}  // namespace modegrid::analysis
