#include <algorithm>
#include <cmath>

#include "modegrid/base/parallel.hpp"
#include "modegrid/solver/aggregates/quality.hpp"
#include "modegrid/solver/aggregates/sliced_grid.hpp"
#include "modegrid/solver/kernels/instruction_set.hpp"
#include "modegrid/solver/linear_solver.hpp"
#include "modegrid/solver/matrix/regions.hpp"
#include "modegrid/solver/matrix/sparse_equations.hpp"
#include "modegrid/solver/setups/two_grid_condition.hpp"
#include "random_systems.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

using solver::Array;
using solver::Colouring;

template <class T>
std::vector<double> network_product(const solver::Network<T>& a, const std::vector<double>& x) {
  std::vector<double> b(x.size());
  for (int i = 0; i < a.size(); ++i) {
    b[i] = a.leak[i] * x[i];
    for (auto k = a.start[i]; k < a.start[i + 1]; ++k)
      b[i] += a.weight[k] * (x[i] - x[a.column[k]]);
  }
  return b;
}

template <class T>
void check_slices(const SparseRows& rows, bool is_irregular, double tolerance) {
  const auto a = solver::network_of<T>(rows, 1);
  const solver::SlicedGrid<T> grid(a, Colouring::of(solver::symmetric_part<T>(a), is_irregular));
  const std::vector<double> x = random_vector(a.size(), 1);
  const auto by_node = [&](const Array<T>& v) {
    std::vector<double> result;
    for (const int place : grid.order().place_of) result.push_back(v[place]);
    return result;
  };
  const Array<T> f = grid.new_vector();
  const Array<T> u = grid.new_vector();
  const Array<T> r = grid.new_vector();
  for (int i = 0; i < a.size(); ++i) f[grid.order().place_of[i]] = static_cast<T>(x[i]);
  const auto sums = grid.multiply(f.data(), r.data(), f.data(), f.data());
  CHECK(relative_gap(by_node(r), product(rows, x)) < tolerance);
  CHECK(sums[solver::kZw] == near(solver::dot(x, product(rows, x)), tolerance));

  for (const int sweeps : {1, 2}) {
    std::ranges::fill(r, T{});
    grid.relax_forward(sweeps, f.data(), u.data(), r.data());
    std::vector<double> whole = product(rows, by_node(u));
    solver::add(1, by_node(r), whole);
    CHECK(relative_gap(whole, x) < tolerance);
  }
}

solver::Result solved_by(const Problem& problem, const Plan& plan, std::vector<double>& x) {
  x.assign(problem.grid().unknowns(), 0);
  return LinearSolver(problem, plan).solve(random_vector(std::ssize(x), 2), x);
}

const Plan kQuickly{
    .method = Method::aggregated(), .krylov = solver::Krylov::cg, .mixed_precision = true};

}  // namespace

TEST_CASE(
    "slices multiply and relax as the rows do, with runs or without, on every instruction set") {
  const SparseRows rows =
      random_system(Grid::dirichlet(37, 9, 5), {.contrast = 1, .flow = 2, .is_periodic = true}, 3);
  for (int set = 0; set <= static_cast<int>(solver::best_instruction_set()); ++set) {
    solver::instruction_set() = static_cast<solver::InstructionSet>(set);
    for (const bool is_shuffled : {false, true}) {
      check_slices<float>(is_shuffled ? shuffled(rows, 1) : rows, is_shuffled, 1e-5);
      check_slices<double>(is_shuffled ? shuffled(rows, 1) : rows, is_shuffled, 1e-13);
    }
  }
}

TEST_CASE("the merged network is the Galerkin product, and no colour has a link within it") {
  for (unsigned seed = 0; seed < 6; ++seed) {
    const auto a = solver::network_of<double>(
        random_system(Grid::dirichlet(14, 11, 6), {.contrast = 4, .flow = 1.0 * (seed % 2)}, seed),
        1);
    const auto guide = solver::symmetric_part<double>(a);
    const solver::Aggregates aggregates = solver::aggregates_of(guide);
    CHECK(3 * aggregates.count() <= a.size());
    const std::vector<double> coarse = random_vector(aggregates.count(), seed);
    std::vector<double> fine;
    for (const int aggregate : aggregates.of) fine.push_back(aggregate < 0 ? 0 : coarse[aggregate]);
    fine = network_product(a, fine);
    std::vector<double> restricted(coarse.size());
    for (int k = 0; k < aggregates.count(); ++k)
      aggregates.for_each_member(k, [&](int i) { restricted[k] += fine[i]; });
    const auto merged = solver::merged(a, aggregates);
    CHECK(relative_gap(network_product(merged, coarse), restricted) < 1e-12);

    const Colouring order = Colouring::of(merged, true);
    const auto colour = [&](int i) {
      return std::ranges::upper_bound(order.starts, order.place_of[i] / solver::kSliceRows);
    };
    int clashes = 0;
    for (int i = 0; i < merged.size(); ++i) {
      for (auto k = merged.start[i]; k < merged.start[i + 1]; ++k)
        clashes += colour(i) == colour(merged.column[k]) ? 1 : 0;
    }
    CHECK(clashes == 0);
  }
}

TEST_CASE("aggregates follow the strong axis") {
  const Problem problem = typed("[0 -1000 0; -1 2002 -1; 0 -1000 0]", {33, 33});
  const solver::Aggregates aggregates =
      solver::aggregates_of(solver::network_of<float>(problem.matrix().matrix, 1));
  int across = 0;
  for (int k = 0; k < aggregates.count(); ++k) {
    bool is_held = false;
    bool is_wide = false;
    aggregates.for_each_member(k, [&](int i) {
      // The rows at a wall join no aggregate, and their leak holds the next ones together.
      is_held = is_held || i / 32 == 1 || i / 32 == 30;
      is_wide = is_wide || i % 32 != aggregates.first[k] % 32;
    });
    across += is_wide && !is_held ? 1 : 0;
  }
  CHECK(across == 0);
  // A line of eight would have a condition number of 13, so the 30 free rows merge in fours.
  CHECK(aggregates.count() <= 32 * 8);
}

TEST_CASE("the local bound holds for the measured two-grid condition number") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const Hardships hardships{.contrast = 2.0 * (seed % 4),
                              .mask = seed % 5 == 0 ? 0.2 : 0,
                              .is_singular = seed % 7 == 0};
    const SparseRows rows = random_system(
        seed % 2 == 0 ? Grid::dirichlet(40, 31) : Grid::dirichlet(12, 11, 10), hardships, seed);
    const auto a = solver::network_of<double>(seed < 12 ? rows : shuffled(rows, seed), 1);
    const Colouring order = Colouring::of(a, false);
    const solver::Aggregates aggregates = solver::aggregates_of(a);
    std::vector<double> bounds = solver::local_bounds(a, order, aggregates);
    std::ranges::sort(bounds);
    const double measured = solver::two_grid_condition(a, order, aggregates, [](int) {});
    INFO("seed ", seed);
    CHECK(measured > 2);
    CHECK(measured <= bounds.back());
    // The worst of many aggregates is far above the whole, since its neighbours help it.
    CHECK(bounds[bounds.size() / 2] < 5 * measured);
  }
}

TEST_CASE("iterations hardly grow with contrast or size, in any numbering") {
  std::vector<double> x;
  for (const int n : {16, 32}) {
    for (const double contrast : {0, 2, 4}) {
      const SparseRows rows = random_system(Grid::dirichlet(n, n, n), {.contrast = contrast}, n);
      for (const SparseRows& a : {rows, shuffled(rows, 1)}) {
        const solver::Result result = solved_by(problem_of(a), kQuickly, x);
        CHECK(result.converged());
        CHECK(result.iterations <= 32);
      }
    }
  }
}

TEST_CASE("the result does not depend on the number of threads") {
  const Problem problem =
      problem_of(random_system(Grid::dirichlet(50, 40, 30), {.contrast = 3}, 0));
  const int before = thread_count();
  std::array<std::vector<double>, 2> x;
  for (const int threads : {1, 2}) {
    set_thread_count(threads);
    solved_by(problem, kQuickly, x[threads - 1]);
  }
  set_thread_count(before);
  CHECK(x[0] == x[1]);
}

TEST_CASE("as a preconditioner the cycle is linear and symmetric, also after a NaN") {
  LinearSolver solver(
      problem_of(shuffled(random_system(Grid::dirichlet(30, 30, 12), {.contrast = 3}, 1), 1)));
  const auto applied = [&](const std::vector<double>& r) {
    std::vector<double> z(r.size());
    solver.apply(r, z);
    return z;
  };
  CHECK(std::isnan(applied(std::vector<double>(solver.size(), NAN))[0]));
  const std::vector<double> u = random_vector(solver.size(), 1);
  const std::vector<double> v = random_vector(solver.size(), 2);
  CHECK(std::abs(solver::dot(u, applied(v)) - solver::dot(v, applied(u))) <
        1e-5 * solver::dot(u, applied(u)));
  CHECK(solver.levels()[1].storage == "aggregates");
}

TEST_CASE("a weakly joined region gets its right value, whatever the method") {
  // A ring of weak links parts a disc from the sides, where the solution is 1.
  const std::string problem =
      "solve --diffusion '1e-11 + (abs((x - 0.5)^2 + (y - 0.5)^2 - 0.09) > 0.03)' --n 48 "
      "--centering cell --exact 1";
  for (const char* method : {"", " --smoother ilu --prolong operator --krylov cg",
                             " --smoother red-black --coarse galerkin --krylov cg"}) {
    const auto outcome = run(problem + method);
    if (outcome.succeeded || *method == '\0') CHECK(std::stod(text(outcome, "max_error")) < 1e-3);
  }
  CHECK_FALSE(solver::has_islands(random_system(Grid::dirichlet(30, 30), {.contrast = 3}, 0)));
  CHECK(solver::has_islands(random_system(Grid::dirichlet(60, 60), {.contrast = 9}, 2)));
}

TEST_CASE("sparse rows are reduced as a grid is") {
  for (unsigned seed = 0; seed < 8; ++seed) {
    const Hardships hardships{
        .contrast = 2, .row_scales = 3.0 * (seed % 2), .mask = 0.4, .is_singular = true};
    const Grid grid = Grid::dirichlet(20, 17);
    const auto rows = std::make_shared<SparseRows>(random_system(grid, hardships, seed));
    const solver::SparseEquations listed(rows, false);
    const StencilField field = to_field(rows->entries(), grid);
    CHECK(listed.is_symmetric);
    CHECK(listed.fixed == solver::fixed_unknowns(field));
    CHECK(listed.regions.count() == solver::Regions(field).count());
  }
  CHECK_FALSE(solver::survey_of(random_system(Grid::dirichlet(9, 8), {.flow = 1}, 1)).is_symmetric);
}

TEST_CASE("what aggregates cannot take is refused by name") {
  const std::string solve = "solve --operator poisson --n 16 --coarse aggregates ";
  CHECK(run(solve + "--cycle W --pre 2 --post 2 --krylov bicgstab").succeeded);
  CHECK(mentions(error_of(solve + "--smoother ilu"), "smoother gs"));
  CHECK(mentions(error_of(solve + "--prolong linear"), "cell-constant"));
  CHECK(mentions(error_of(solve + "--fmg"), "full multigrid"));
  CHECK(mentions(error_of("solve --operator poisson --cycle K"), "K-cycle needs aggregates"));
  CHECK(mentions(error_of("predict --operator poisson --coarse aggregates"), "no symbol"));
}

}  // namespace modegrid::testing
