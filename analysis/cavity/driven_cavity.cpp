#include "modegrid/cavity/driven_cavity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <fmt/core.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/cavity/cavity_equations.hpp"
#include "modegrid/solver/krylov/krylov.hpp"
#include "modegrid/solver/matrix/field_algebra.hpp"
#include "modegrid/solver/solver.hpp"
#include "modegrid/solver/transfers/transfers.hpp"

namespace modegrid::analysis {
namespace {

using solver::ConstView;
using solver::View;
using State = std::vector<double>;

// Continuation in the Reynolds number.
/// Boundary layers are about Re^-1/2 thick, so n intervals resolve them up to this times n^2.
constexpr double kResolvedRePerSquare = 0.15;
/// The branch of solutions on n / 2 intervals folds back soon after this times n.
constexpr double kBranchRePerInterval = 24;
constexpr int kLeastHalvedN = 32;
/// Newton's method converges from rest up to here.
constexpr double kFirstRe = 100;
/// The climb gives up at steps this small, relative to the Reynolds number.
constexpr double kLeastStep = 0.01;
/// The tolerance on the way, where a solution only serves as a start.
constexpr double kRough = 1e-3;

// One Newton step.
/// About the root of the rounding unit, which balances a difference quotient's two errors.
constexpr double kDifferenceLength = 1e-7;
constexpr double kInnerTolerance = 1e-3;
constexpr int kMostInner = 400;
/// The share of the vorticity's update that the stream function's equation sees. It is damped
/// because the preconditioner leaves out the opposite coupling, through the walls.
constexpr double kVorticityCoupling = 0.3;
constexpr int kMostNewtonSteps = 15;
constexpr int kMostHalvings = 3;
/// A residual this small, relative to the state, cannot be halved any more.
constexpr double kRoundingResidual = 1e-13;

// Pseudo-time steps. The drag is the inverse of the step's length.
constexpr double kFirstDrag = 0.03;
/// Below this the step is Newton's, so that its length bounds the error.
constexpr double kNegligibleDrag = 1e-5;
constexpr int kMostTimeSteps = 100;
/// A step that multiplies the residual by more than this is taken back.
constexpr double kMostGrowth = 4;

/// The drag follows the residual's `change`, a little faster and within bounds; after a step that
/// was taken back, it rises sharply.
double next_drag(double drag, double change) {
  return change < kMostGrowth ? drag * std::clamp(0.7 * change, 0.3, 1.5)
                              : std::max(5 * drag, kFirstDrag);
}

class CavitySolver {
 public:
  explicit CavitySolver(const Progress& progress) : progress_(progress) {}

  int newton_steps() const { return steps_; }
  bool left_branch() const { return left_branch_; }

  /// Climbs towards `target`, and returns the Reynolds number that `state` then solves.
  double reach(double target, int n, double tolerance, State& state) {
    // A coarser grid is a useful start only while it resolves the boundary layers.
    const double resolved =
        std::min({target, kResolvedRePerSquare * n * n, kBranchRePerInterval * n});
    double re = 0;
    state.assign(2 * Index{n - 1} * (n - 1), 0.0);
    if (n % 2 == 0 && n >= kLeastHalvedN) {
      State coarse;
      const double coarse_re = reach(resolved, n / 2, kRough, coarse);
      State trial = refined(coarse, n);
      if (coarse_re > 0 && converge(coarse_re, n, coarse_re == target ? tolerance : kRough, trial))
        std::tie(re, state) = std::pair(coarse_re, trial);
    }
    left_branch_ = false;
    State previous = state;
    double previous_re = re;
    for (double step = std::max(kFirstRe, re / 2);
         re < target && step > kLeastStep * std::max(re, kFirstRe) && !stopped_;) {
      const double next = std::min(target, re + step);
      // The start is extrapolated from the last two solutions.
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
    const double length = kDifferenceLength * (1 + solver::norm(state));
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
                                        solver::add(kVorticityCoupling, z.last(size), part);
                                        stream.precondition(part, z.first(size));
                                      },
                                      kMostInner};
    solver::Options options;
    options.tolerance = kInnerTolerance;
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
    const bool found = newton(re, n, tolerance, kFirstDrag, state);
    left_branch_ = left_branch_ || found;
    return found;
  }

  /// The drag starts at `first_drag`, and falls with the residual.
  bool newton(double re, int n, double tolerance, double first_drag, State& state) {
    const int most_steps = first_drag > 0 ? kMostTimeSteps : kMostNewtonSteps;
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
                           change * before <= std::max(before / 2, kRoundingResidual * size);
      if (settled && drag < kNegligibleDrag) return true;
      if (first_drag > 0) {
        if (!(change < kMostGrowth)) solver::add(1, step, state);
        drag = next_drag(drag, change);
        continue;
      }
      for (int halvings = 1; !(residual_norm() < before); ++halvings) {
        if (halvings > kMostHalvings) return false;
        solver::add(std::ldexp(1.0, -halvings), step, state);
      }
    }
    return false;
  }

  const Progress& progress_;
  int steps_ = 0;
  bool stopped_ = false;
  bool left_branch_ = false;
};

}  // namespace

CavityFlow solve_cavity(double re, int n, double tolerance, const Progress& progress) {
  // GMRES keeps its vectors, of two unknowns a point; the multigrid levels take the rest.
  require_memory(8.0 * (2 * kMostInner + 100) * n * n, "the cavity");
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
