#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "modegrid/automatic/black_box.hpp"
#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/cycles/grid_cycles.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "modegrid/solver/setups/setup.hpp"
#include "modegrid/solver/solver.hpp"
#include "support.hpp"

namespace modegrid::testing {
namespace {

using solver::Krylov;

struct Medium {
  Grid grid;
  /// Of the logarithm of each face.
  double spread = 1;
  double flow = 0;
  double solid_share = 0;
  double leak = 1;
  double unit = 1;
  unsigned seed = 1;

  StencilField matrix() const {
    const std::vector<double> logs = random_vector(grid.unknowns(), seed);
    const std::vector<double> solids = random_vector(grid.unknowns(), 99);
    const auto is_solid = [&](Index i) { return std::abs(solids[i]) < solid_share; };
    std::vector<Offset> offsets{Offset{}};
    for (int side = 0; side < 2 * grid.dim; ++side)
      offsets.push_back(Offset::along(side / 2, side % 2 * 2 - 1));
    const Index nx = grid.size[0];
    return {grid, offsets, [&](Index row, std::span<double> block) {
              for (Index x = 0, i = row * nx; x < nx; ++x, ++i) {
                for (Index t = 1; t < std::ssize(offsets) && !is_solid(i); ++t) {
                  const Index j = grid.position(unflatten(i, grid.size) + offsets[t]);
                  if (j < 0) block[x] += unit * leak;
                  if (j < 0 || is_solid(j)) continue;
                  block[t * nx + x] =
                      -unit * (std::exp(spread * (logs[i] + logs[j])) + (t % 2 == 1 ? flow : 0));
                  block[x] -= block[t * nx + x];
                }
                if (is_solid(i)) block[x] = unit;
              }
            }};
  }
};

Grid wrapped(Grid grid, int axis) {
  grid.periodic[axis] = true;
  return grid;
}

Method merging(const std::string& smoother, int dim, const Offset& coarsening, Cycle cycle) {
  Method method = Method::with(parse_smoother(smoother, {.dim = dim}));
  method.levels[0] = {method.levels[0].pre_smoother,
                      method.levels[0].pre_smoother,
                      2,
                      1,
                      coarsening,
                      Restriction::cell_constant,
                      Prolongation::cell_constant,
                      CoarseOperator::faces};
  method.cycle = cycle;
  method.grids = 3;
  return method;
}

double residual_of(const StencilField& a, std::span<const double> b, std::span<const double> x) {
  std::vector<double> product(b.size());
  solver::RowOperator(a).apply(x, product);
  return relative_gap(product, b);
}

}  // namespace

TEST_CASE("a cycle on faces equals that of the general kernels, on each instruction set") {
  const int threads = thread_count();
  unsigned seed = 0;
  for (const Grid& grid :
       {Grid::dirichlet(37, 21), Grid::dirichlet(64, 70), wrapped(Grid::dirichlet(40, 23), 0),
        wrapped(Grid::dirichlet(19, 32), 1), Grid::dirichlet(13, 18, 27),
        wrapped(wrapped(Grid::dirichlet(36, 9, 24), 0), 2), wrapped(Grid::dirichlet(10, 16, 11), 1),
        Grid::dirichlet(70, 66, 30)}) {
    for (const std::string smoother :
         {"red-black(omega=1.1)", "zebra(axis=x)", "zebra(axis=y, omega=1.1)", "zebra(axis=z)"}) {
      const int lines = smoother[0] == 'z' ? smoother[11] - 'x' : -1;
      if (lines >= grid.dim || (lines >= 0 && (grid.periodic[lines] || grid.unknowns() > 100'000)))
        continue;
      ++seed;
      CAPTURE(seed);
      const Medium medium{.grid = grid,
                          .flow = seed % 3 == 0 ? 0.5 : 0,
                          .solid_share = seed % 4 == 1 ? 0.05 : 0,
                          .seed = seed};
      const Method method =
          merging(smoother, grid.dim,
                  seed % 5 == 0 ? Offset{1, 2, 2, 1}
                                : (seed % 5 == 2 ? Offset{2, 1, 2, 1} : Offset{2, 2, 2, 1}),
                  seed % 2 == 0 ? Cycle::w : Cycle::v);
      const solver::ReducedSystem system(medium.matrix(), solver::ReducedSystem::Use::faces);
      std::vector<double> r = random_vector(grid.unknowns(), seed);
      for (const Index i : system.fixed) r[i] = 0;
      std::vector<double> general(r.size());
      std::vector<double> fast(r.size());
      solver::GridCycles(system, system.given, method).in_double().cycle(general, r, true);
      for (const Index i : system.fixed) general[i] = 0;
      for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
        solver::instruction_set() = static_cast<solver::InstructionSet>(set);
        set_thread_count(1 + 2 * (set % 2));
        solver::GridCycles cycles(system, system.given, method);
        REQUIRE(cycles.fused_steps() != nullptr);
        cycles.in_single()->cycle(fast, r, true);
        CHECK(relative_gap(fast, general) < 1e-4);
      }
    }
  }
  set_thread_count(threads);
}

TEST_CASE("rows whose coefficients do not change give what the general kernels give") {
  for (const Grid& grid : {Grid::dirichlet(150, 140), wrapped(Grid::dirichlet(132, 128), 0),
                           wrapped(Grid::dirichlet(97, 20, 24), 1)}) {
    for (const double flow : {0.0, 0.4}) {
      const solver::ReducedSystem system(Medium{.grid = grid, .spread = 0, .flow = flow}.matrix(),
                                         solver::ReducedSystem::Use::faces);
      const Method method = merging("red-black(omega=1.1)", grid.dim, {2, 2, 2, 1}, Cycle::w);
      const std::vector<double> r = random_vector(grid.unknowns(), 5);
      std::vector<double> general(r.size());
      std::vector<double> fast(r.size());
      solver::GridCycles(system, system.given, method).in_double().cycle(general, r, true);
      for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
        solver::instruction_set() = static_cast<solver::InstructionSet>(set);
        solver::GridCycles cycles(system, system.given, method);
        REQUIRE(cycles.fused_steps() != nullptr);
        const auto [first, last] = solver::FaceLevels::match(system, method)->finest().uniform;
        CHECK(last - first > grid.size[0] / 3);
        cycles.in_single()->cycle(fast, r, true);
        CHECK(relative_gap(fast, general) < 1e-4);
      }
    }
  }
}

TEST_CASE("the fused Krylov methods take the steps of those in double precision") {
  for (const double flow : {0.0, 0.3}) {
    const StencilField a = Medium{.grid = Grid::dirichlet(30, 25, 20), .flow = flow}.matrix();
    const std::vector<double> b = random_vector(a.grid().unknowns(), 2);
    solver::Solver solver(a, merging("red-black", 3, Offset::cube(3, 2), Cycle::w));
    std::array<solver::Result, 2> results;
    for (const bool single : {false, true}) {
      std::vector<double> x(b.size());
      solver::Options options;
      options.tolerance = 1e-12;
      options.krylov = flow > 0 ? Krylov::orthomin : Krylov::cg;
      options.mixed_precision = single;
      results[single ? 1 : 0] = solver.solve(b, x, options);
      CHECK(residual_of(a, b, x) < 1e-11);
    }
    CHECK(results[1].history[3] == near(results[0].history[3], 1e-2));
    CHECK(std::abs(results[1].iterations - results[0].iterations) <= 1);
  }
}

TEST_CASE("the analysis predicts cycles that merge faces") {
  for (const char* problem : {"--operator poisson", "--operator poisson --dim 3 --n 16",
                              "--operator convection-upwind --set eps=0.1",
                              "--operator anisotropic --set eps=0.01 --coarsening y"}) {
    const std::string line = std::string(
                                 "check --coarse faces --smoother 'red-black(omega=1.15)' --pre 2 "
                                 "--post 2 --centering cell ") +
                             problem;
    const analysis::Outcome outcome = run(line);
    CHECK(std::stod(text(outcome, "measured_periodic")) ==
          near(std::stod(text(outcome, "predicted")), 0.01));
  }
}

TEST_CASE("coefficients beyond the range of single precision solve on faces") {
  for (const double unit : {1e-60, -1e60, 1.0}) {
    const StencilField a =
        Medium{.grid = Grid::dirichlet(70, 60), .spread = 0.02, .unit = unit}.matrix();
    std::vector<double> b = random_vector(a.grid().unknowns(), 1);
    for (double& value : b) value *= unit == 1 ? 1e-70 : 1;
    std::vector<double> x(b.size());
    BlackBox box(a);
    CHECK(box.solve(b, x).iterations <= 8);
    CHECK(mentions(box.method(), "faces"));
    CHECK(residual_of(a, b, x) < 1e-7);
  }
}

TEST_CASE("any mix of sides costs Poisson's equation few iterations") {
  for (const char* sides : {"neumann", "periodic", "x=periodic,south=neumann", "west=neumann"}) {
    for (const char* grid :
         {"--n 75", "--n 64 --centering cell", "--n 21x30x17", "--n 19x16x25 --centering cell"}) {
      const std::string line =
          std::string("solve --operator poisson --boundary ") + sides + " " + grid;
      CHECK_MESSAGE(number(line, "iterations") <= 8, line);
    }
  }
}

TEST_CASE("new coefficients give what a new solver would, whatever changes with them") {
  const Medium first{.grid = wrapped(Grid::dirichlet(60, 50), 1), .spread = 0.02};
  const std::vector<std::function<void(Medium&)>> changes{
      [](Medium& m) { m.seed = 2; },          [](Medium& m) { m.spread = 1; },
      [](Medium& m) { m.flow = 0.2; },        [](Medium& m) { m.leak = 0; },
      [](Medium& m) { m.unit = 1e40; },       [](Medium& m) { m.unit = -1; },
      [](Medium& m) { m.solid_share = 0.05; }};
  for (std::size_t k = 0; k < changes.size(); ++k) {
    CAPTURE(k);
    Medium next = first;
    changes[k](next);
    const StencilField a = next.matrix();
    std::vector<double> b(a.grid().unknowns());
    solver::RowOperator(a).apply(random_vector(std::ssize(b), 3), b);
    std::vector<double> expected(b.size());
    solver::Options options;
    options.tolerance = 1e-11;
    BlackBox(a).solve(b, expected, options);

    BlackBox box(first.matrix());
    box.update(a);
    std::vector<double> x(b.size());
    CHECK(box.solve(b, x, options).converged());
    CHECK(relative_gap(x, expected) < 1e-6);

    solver::Solver solver(first.matrix(), merging("red-black", 2, Offset::cube(2, 2), Cycle::w));
    const auto setup =
        solver::grid_setup(first.matrix(), merging("red-black", 2, Offset::cube(2, 2), Cycle::w));
    CHECK((setup->may_renew(a) && setup->renew(a)) == (k < 2));
    solver.update(a);
    options.krylov = Krylov::bicgstab;
    solver::clear(x);
    CHECK(solver.solve(b, x, options).converged());
    CHECK(relative_gap(x, expected) < 1e-6);
  }
}

TEST_CASE("coefficients of another size are refused, and the old ones stay") {
  const StencilField a = Medium{.grid = Grid::dirichlet(60, 50), .spread = 0.02}.matrix();
  BlackBox box(a);
  CHECK_ERROR(box.update(Medium{.grid = Grid::dirichlet(50, 60)}.matrix()), "50x60");
  const std::vector<double> b = random_vector(3000, 1);
  std::vector<double> x(3000);
  box.solve(b, x);
  CHECK(residual_of(a, b, x) < 1e-7);
}

}  // namespace modegrid::testing
