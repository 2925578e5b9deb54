#include "modegrid/cavity/driven_cavity.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "modegrid/base/memory.hpp"
#include "modegrid/cavity/cavity_equations.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/transfers/transfers.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {
namespace {

using solver::ConstView;
using solver::View;
using State = std::vector<double>;

class CavitySolver {
 public:
  explicit CavitySolver(const Progress& progress) : progress_(progress) {}

  int newton_steps() const { return steps_; }
  bool left_branch() const { return left_branch_; }

  /// Climbs towards `target`, and returns the Reynolds number that `state` then solves.
  double reach(double target, int n, double tolerance, State& state) {
    // A coarser grid is a useful start only while it resolves the boundary layers.
    const double resolved = std::min(target, 0.15 * n * n);
    double re = 0;
    state.assign(2 * Index{n - 1} * (n - 1), 0.0);
    if (n % 2 == 0 && n >= 32) {
      State coarse;
      const double coarse_re = reach(resolved, n / 2, kRough, coarse);
      State trial = refined(coarse, n);
      if (coarse_re > 0 && converge(coarse_re, n, coarse_re == target ? tolerance : kRough, trial))
        std::tie(re, state) = std::pair(coarse_re, trial);
    }
    left_branch_ = false;
    State previous = state;
    double previous_re = re;
    for (double step = std::max(100.0, re / 2);
         re < target && step > 0.01 * std::max(re, 100.0) && !stopped_;) {
      const double next = std::min(target, re + step);
      State trial = state;
      if (previous_re > 0 && previous_re < re)
        solver::add((re - next) / (re - previous_re), previous,
                    (next - previous_re) / (re - previous_re), trial);
      if (converge(next, n, next == target ? tolerance : kRough, trial)) {
        previous = std::exchange(state, trial);
        previous_re = std::exchange(re, next);
        step = std::min(2 * step, re);
      } else {
        step = (next - re) / 3;
      }
    }
    return re;
  }

 private:
  /// The tolerance on the way, where a solution only serves as a start.
  static constexpr double kRough = 1e-3;

  static State refined(const State& coarse, int n) {
    Grid grid = Grid::dirichlet(n - 1, n - 1);
    grid.size[kComponentAxis] = 2;
    const solver::Coarsening grids(grid, Offset::cube(2, 2));
    State fine(grid.unknowns());
    grids.interpolate(solver::fixed_interpolation(grids, Prolongation::cubic), 1, coarse, fine);
    return fine;
  }

  /// Solves (J + drag) step = r, with the drag on the vorticity alone. J acts by a finite
  /// difference; one cycle on the transport equation and one on the stream function, in turn,
  /// precondition it.
  static void newton_direction(CavityEquations& equations, ConstView state, ConstView r,
                               double drag, View step) {
    const Index size = equations.size();
    Method method = Method::robust(2);
    method.coarsest_size = 15;
    solver::Solver stream(equations.stream_operator(), method);
    State part(size);
    for (Index i = 0; i < size; ++i) part[i] = drag / equations.scales()[i];
    solver::Solver transport(solver::plus_diagonal(equations.transport_operator(), part), method);
    State moved(state.size());
    const double length = 1e-7 * (1 + solver::norm(state));
    const solver::KrylovSystem system{[&](ConstView v, View out) {
                                        const double epsilon =
                                            length / std::max(solver::norm(v), 1e-100);
                                        solver::copy(state, moved);
                                        solver::add(epsilon, v, moved);
                                        equations.load(moved);
                                        equations.residual(out);
                                        solver::add(-1 / epsilon, r, 1 / epsilon, out);
                                        solver::add(drag, v.last(size), out.last(size));
                                      },
                                      [&](ConstView v, View z) {
                                        for (Index i = 0; i < size; ++i)
                                          part[i] = v[size + i] / equations.scales()[i];
                                        transport.precondition(part, z.last(size));
                                        solver::copy(v.first(size), part);
                                        solver::add(0.3, z.last(size), part);
                                        stream.precondition(part, z.first(size));
                                      },
                                      kMostInner};
    solver::Options options;
    options.tolerance = 1e-3;
    options.krylov = solver::Krylov::gmres;
    options.max_iterations = kMostInner;
    solver::Monitor monitor(options, solver::norm(r), solver::norm(r), [] { return 0.0; });
    monitor.set_patience(kMostInner);
    solver::clear(step);
    solver::run_krylov(options.krylov, system, r, step, true, monitor);
  }

  /// Newton's method with a line search, and if that fails, pseudo-time steps from the same start.
  /// These carry the flow past the folds that the discrete branch has on coarse grids.
  bool converge(double re, int n, double tolerance, State& state) {
    State start = state;
    if (newton(re, n, tolerance, 0, state)) return true;
    state = std::move(start);
    const bool found = newton(re, n, tolerance, 0.03, state);
    left_branch_ = left_branch_ || found;
    return found;
  }

  /// The drag starts at `first_drag`, and falls with the residual.
  bool newton(double re, int n, double tolerance, double first_drag, State& state) {
    const int most_steps = first_drag > 0 ? 100 : 15;
    double drag = first_drag;
    CavityEquations equations(n, re);
    State r(state.size());
    State step(state.size());
    const auto residual_norm = [&] {
      equations.load(state);
      equations.residual(r);
      return solver::norm(r);
    };
    for (int iteration = 0; iteration < most_steps; ++iteration) {
      equations.load(state);
      equations.fix_scales();
      const double before = residual_norm();
      stopped_ =
          stopped_ || !progress_(fmt::format("n = {}, Re = {:g}: residual {:.2e}", n, re, before));
      if (stopped_) return false;
      ++steps_;
      try {
        newton_direction(equations, state, r, drag, step);
      } catch (const Breakdown&) {
        return false;
      }
      solver::add(-1, step, state);
      const double size = solver::norm(state);
      const double change = residual_norm() / before;
      const bool settled = solver::norm(step) <= tolerance * size &&
                           change * before <= std::max(before / 2, 1e-13 * size);
      if (settled && drag < 1e-5) return true;
      if (first_drag > 0) {
        if (!(change < 4)) solver::add(1, step, state);
        drag =
            change < 4 ? drag * std::clamp(0.7 * change, 0.3, 1.5) : std::max(5 * drag, first_drag);
        continue;
      }
      for (int halvings = 1; !(residual_norm() < before); ++halvings) {
        if (halvings > 3) return false;
        solver::add(std::ldexp(1.0, -halvings), step, state);
      }
    }
    return false;
  }

  static constexpr int kMostInner = 400;
  const Progress& progress_;
  int steps_ = 0;
  bool stopped_ = false;
  bool left_branch_ = false;
};

}  // namespace

CavityFlow solve_cavity(double re, int n, double tolerance, const Progress& progress) {
  require_memory(8.0 * 900 * n * n, "the cavity");
  CavitySolver cavity(progress);
  State state;
  const double reached = cavity.reach(re, n, tolerance, state);
  CavityEquations equations(n, reached);
  equations.load(state);
  return {n,
          reached,
          reached == re,
          cavity.newton_steps(),
          cavity.left_branch(),
          equations.psi(),
          equations.vorticity()};
}

}  // namespace modegrid::analysis
